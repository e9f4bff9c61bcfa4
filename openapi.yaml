openapi: 3.1.0
info:
  title: Spikebeat
  summary: Classify every heartbeat of an ECG with a spiking neural network.
  description: Research software. It is not a medical device.
  license: {name: MIT, identifier: MIT}
  version: '1'
paths:
  /v1/classify:
    post:
      summary: Classify every beat of an ECG
      description: 'Send one recording, as it is or in gzip or zip. The format is recognised by its content.


        WFDB, DICOM, EDF, BDF, HL7 aECG, GE MUSE, Philips Sierra, SCP-ECG, ISHNE, FHIR, JSON, and

        tables as text or xlsx are read.'
      operationId: classify
      parameters:
      - name: sampling_rate_hz
        in: query
        required: false
        schema:
          anyOf:
          - {type: number}
          - {type: 'null'}
          description: 100 to 2000. Needed if the file states no rate; must agree if it does.
          title: Sampling Rate Hz
        description: 100 to 2000. Needed if the file states no rate; must agree if it does.
      - name: units
        in: query
        required: false
        schema:
          anyOf:
          - {type: string}
          - {type: 'null'}
          description: mV, uV, nV or V. Overrides the file's.
          title: Units
        description: mV, uV, nV or V. Overrides the file's.
      - name: leads
        in: query
        required: false
        schema:
          type: array
          items: {type: string}
          description: 'The channels to analyse, by name: repeated, or with commas.'
          default: []
          title: Leads
        description: 'The channels to analyse, by name: repeated, or with commas.'
      - name: decimal_mark
        in: query
        required: false
        schema:
          anyOf:
          - enum: [point, comma]
            type: string
          - {type: 'null'}
          description: For a table in which 1,234 can be read in two ways.
          title: Decimal Mark
        description: For a table in which 1,234 can be read in two ways.
      - name: model
        in: query
        required: false
        schema:
          anyOf:
          - {type: string}
          - {type: 'null'}
          description: A name from /v1/models.
          title: Model
        description: A name from /v1/models.
      - name: format
        in: query
        required: false
        schema: {const: json, type: string, description: The format of the answer., default: json, title: Format}
        description: The format of the answer.
      - name: include
        in: query
        required: false
        schema:
          type: array
          items: {type: string}
          description: Optional parts of the answer. There are none, so every value is refused.
          default: []
          title: Include
        description: Optional parts of the answer. There are none, so every value is refused.
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Analysis'}
              example:
                model: {name: default, version: '1', sha256: 0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef}
                recording:
                  format: csv
                  sampling_rate_hz: 360
                  duration_s: 2
                  leads: [II]
                beats:
                - sample: 180
                  time_s: 0.5
                  label: 'N'
                  symbol: 'N'
                  confidence: 0.99
                  probabilities: {'N': 0.99, S: 0.01, V: 0, F: 0, Q: 0}
                - sample: 450
                  time_s: 1.25
                  label: V
                  symbol: V
                  confidence: 0.96
                  probabilities: {'N': 0.01, S: 0.01, V: 0.96, F: 0.02, Q: 0}
                summary:
                  beat_count: 2
                  counts: {'N': 1, S: 0, V: 1, F: 0, Q: 0}
                  heart_rate_bpm: {min: 80, mean: 80, max: 80}
                episodes: []
                unreadable: []
                warnings:
                - {code: units_assumed, message: 'The file states no units, so mV was assumed. Give `units`
                    to be sure.'}
                metrics:
                  input_spikes: 410
                  reservoir_spikes: 2900
                  synaptic_operations: 190000
                  stage_ms: {detect: 1.2}
        '400':
          description: The body cannot be taken apart into files.
          content:
            application/problem+json:
              schema: {$ref: '#/components/schemas/Problem'}
              example: {type: 'about:blank', title: Bad Request, status: 400, code: invalid_request, detail: The
                  part 'file' is unknown. Send each file as a part named `files`., request_id: 5f0c2a9e7b1d4c6e8a3f9b2d1e7c4a60}
        '413':
          description: The recording is beyond a limit of size, duration or channels.
          content:
            application/problem+json:
              schema: {$ref: '#/components/schemas/Problem'}
              example: {type: 'about:blank', title: Content Too Large, status: 413, code: too_large, detail: The
                  input is larger than the limit of 100 MB., request_id: 5f0c2a9e7b1d4c6e8a3f9b2d1e7c4a60}
        '415':
          description: The file is of no supported format.
          content:
            application/problem+json:
              schema: {$ref: '#/components/schemas/Problem'}
              example: {type: 'about:blank', title: Unsupported Media Type, status: 415, code: unsupported_format,
                detail: The file is of no format that Spikebeat reads., request_id: 5f0c2a9e7b1d4c6e8a3f9b2d1e7c4a60}
        '422':
          description: The recording or a parameter cannot be used.
          content:
            application/problem+json:
              schema: {$ref: '#/components/schemas/Problem'}
              example: {type: 'about:blank', title: Unprocessable Content, status: 422, code: missing_sampling_rate,
                detail: The file does not state its sampling rate. Give `sampling_rate_hz`., request_id: 5f0c2a9e7b1d4c6e8a3f9b2d1e7c4a60}
        '500':
          description: A fault in Spikebeat.
          content:
            application/problem+json:
              schema: {$ref: '#/components/schemas/Problem'}
              example: {type: 'about:blank', title: Internal Server Error, status: 500, code: internal_error,
                detail: 'Spikebeat failed, through no fault of the request. Report `request_id`.', request_id: 5f0c2a9e7b1d4c6e8a3f9b2d1e7c4a60}
      requestBody:
        required: true
        content:
          multipart/form-data:
            schema:
              type: object
              required: [files]
              additionalProperties: false
              properties:
                files:
                  type: array
                  items: {type: string, format: binary}
                  minItems: 1
                  description: One file, or a WFDB header with the files it names.
          application/json:
            schema:
              type: object
              required: [leads]
              additionalProperties: false
              properties:
                sampling_rate_hz:
                  type: [number, 'null']
                  minimum: 100
                  maximum: 2000
                  description: Needed here or in the query.
                units:
                  type: [string, 'null']
                  description: mV, uV, nV or V.
                leads:
                  type: object
                  minProperties: 1
                  additionalProperties:
                    type: array
                    items:
                      type: [number, 'null']
                  description: The samples of each lead. null is a missing sample.
            example:
              sampling_rate_hz: 100
              units: mV
              leads:
                II: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -0.1, 0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1, 0.2, 0.3, 0.2, 0.1, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, -0.1, 0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0.1, 0.2, 0.3, 0.2, 0.1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -0.1,
                  0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1,
                  0.2, 0.3, 0.2, 0.1]
          text/csv:
            schema: {type: string}
            example: 'time_s,II (mV)

              0.0,0

              0.01,0

              0.02,0

              0.03,0

              0.04,0

              0.05,0

              0.06,0

              0.07,0

              0.08,0

              0.09,0

              0.1,0

              0.11,0

              0.12,0

              0.13,0

              0.14,0

              0.15,0

              0.16,0

              0.17,0

              0.18,0

              0.19,0

              0.2,0

              0.21,0

              0.22,0

              0.23,0

              0.24,0

              0.25,0

              0.26,0

              0.27,0

              0.28,0

              0.29,0

              0.3,0

              0.31,0

              0.32,0

              0.33,0

              0.34,0

              0.35,0

              0.36,0

              0.37,0

              0.38,0

              0.39,0

              0.4,-0.1

              0.41,0.4

              0.42,1.1

              0.43,0.3

              0.44,-0.3

              0.45,0

              0.46,0

              0.47,0

              0.48,0

              0.49,0

              0.5,0

              0.51,0

              0.52,0

              0.53,0

              0.54,0

              0.55,0

              0.56,0

              0.57,0

              0.58,0

              0.59,0

              0.6,0

              0.61,0

              0.62,0

              0.63,0

              0.64,0

              0.65,0.1

              0.66,0.2

              0.67,0.3

              0.68,0.2

              0.69,0.1

              0.7,0

              0.71,0

              0.72,0

              0.73,0

              0.74,0

              0.75,0

              0.76,0

              0.77,0

              0.78,0

              0.79,0

              0.8,0

              0.81,0

              0.82,0

              0.83,0

              0.84,0

              0.85,0

              0.86,0

              0.87,0

              0.88,0

              0.89,0

              0.9,0

              0.91,0

              0.92,0

              0.93,0

              0.94,0

              0.95,0

              0.96,0

              0.97,0

              0.98,0

              0.99,0

              1.0,0

              1.01,0

              1.02,0

              1.03,0

              1.04,0

              1.05,0

              1.06,0

              1.07,0

              1.08,0

              1.09,0

              1.1,-0.1

              1.11,0.4

              1.12,1.1

              1.13,0.3

              1.14,-0.3

              1.15,0

              1.16,0

              1.17,0

              1.18,0

              1.19,0

              1.2,0

              1.21,0

              1.22,0

              1.23,0

              1.24,0

              1.25,0

              1.26,0

              1.27,0

              1.28,0

              1.29,0

              1.3,0

              1.31,0

              1.32,0

              1.33,0

              1.34,0

              1.35,0.1

              1.36,0.2

              1.37,0.3

              1.38,0.2

              1.39,0.1

              1.4,0

              1.41,0

              1.42,0

              1.43,0

              1.44,0

              1.45,0

              1.46,0

              1.47,0

              1.48,0

              1.49,0

              1.5,0

              1.51,0

              1.52,0

              1.53,0

              1.54,0

              1.55,0

              1.56,0

              1.57,0

              1.58,0

              1.59,0

              1.6,0

              1.61,0

              1.62,0

              1.63,0

              1.64,0

              1.65,0

              1.66,0

              1.67,0

              1.68,0

              1.69,0

              1.7,0

              1.71,0

              1.72,0

              1.73,0

              1.74,0

              1.75,0

              1.76,0

              1.77,0

              1.78,0

              1.79,0

              1.8,-0.1

              1.81,0.4

              1.82,1.1

              1.83,0.3

              1.84,-0.3

              1.85,0

              1.86,0

              1.87,0

              1.88,0

              1.89,0

              1.9,0

              1.91,0

              1.92,0

              1.93,0

              1.94,0

              1.95,0

              1.96,0

              1.97,0

              1.98,0

              1.99,0

              2.0,0

              2.01,0

              2.02,0

              2.03,0

              2.04,0

              2.05,0.1

              2.06,0.2

              2.07,0.3

              2.08,0.2

              2.09,0.1

              '
          application/fhir+json:
            schema:
              type: object
              required: [resourceType]
              properties:
                resourceType:
                  enum: [Observation, Bundle]
            example:
              resourceType: Observation
              status: final
              code:
                coding:
                - {system: 'urn:oid:2.16.840.1.113883.6.24', code: '131330'}
              valueSampledData:
                origin: {value: 0, code: mV}
                period: 10
                dimensions: 1
                data: 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0
                  -0.1 0.4 1.1 0.3 -0.3 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0.1 0.2 0.3 0.2 0.1 0
                  0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 -0.1 0.4
                  1.1 0.3 -0.3 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0.1 0.2 0.3 0.2 0.1 0 0 0 0 0 0
                  0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 -0.1 0.4 1.1 0.3
                  -0.3 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0.1 0.2 0.3 0.2 0.1
          application/octet-stream:
            schema: {type: string, format: binary}
  /v1/models:
    get:
      summary: List the models
      description: The names that `model` takes, and what each model was trained on.
      operationId: list_models
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/ModelList'}
  /health/live:
    get:
      summary: Liveness
      description: The process answers.
      operationId: live
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Health'}
              example: {status: live}
  /health/ready:
    get:
      summary: Readiness
      description: Every model is verified and warm. Until then a worker accepts no connection.
      operationId: ready
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Health'}
              example: {status: ready}
  /metrics:
    get:
      summary: Prometheus metrics
      description: Totals over all workers, in Prometheus's text format.
      operationId: metrics
      responses:
        '200':
          description: Successful Response
          content:
            text/plain:
              schema: {type: string}
components:
  schemas:
    Analysis:
      properties:
        model: {$ref: '#/components/schemas/ModelInfo'}
        recording: {$ref: '#/components/schemas/RecordingInfo'}
        beats:
          items: {$ref: '#/components/schemas/Beat'}
          type: array
          title: Beats
        summary: {$ref: '#/components/schemas/Summary'}
        episodes:
          items: {$ref: '#/components/schemas/Episode'}
          type: array
          title: Episodes
          description: The most urgent come first.
        unreadable:
          items: {$ref: '#/components/schemas/UnreadableSpan'}
          type: array
          title: Unreadable
        warnings:
          items: {$ref: '#/components/schemas/Notice'}
          type: array
          title: Warnings
        metrics: {$ref: '#/components/schemas/Metrics'}
        variability:
          anyOf:
          - {$ref: '#/components/schemas/Variability'}
          - {type: 'null'}
          description: Only with `include=variability`.
        cycles:
          anyOf:
          - {$ref: '#/components/schemas/Cycles'}
          - {type: 'null'}
          description: Only with `include=cycles`.
      type: object
      required: [model, recording, beats, summary, episodes, unreadable, warnings, metrics]
      title: Analysis
      description: Every beat of a recording, with its class.
    Beat:
      properties:
        sample: {type: integer, title: Sample, description: Index of the QRS peak in the signal as it
            was uploaded.}
        time_s: {type: number, title: Time S}
        label:
          type: string
          enum: ['N', S, V, F, Q]
          title: Label
          description: 'AAMI class: Normal, Supraventricular, Ventricular, Fusion, or Q for paced.'
        symbol: {type: string, title: Symbol, description: 'The finer MIT-BIH beat type, always one of
            `label`''s class.'}
        confidence: {type: number, title: Confidence, description: The probability of `label`.}
        probabilities:
          additionalProperties: {type: number}
          propertyNames:
            enum: ['N', S, V, F, Q]
          type: object
          title: Probabilities
      type: object
      required: [sample, time_s, label, symbol, confidence, probabilities]
      title: Beat
      description: One heartbeat.
    Cycles:
      properties: {}
      type: object
      title: Cycles
      description: Statistics of the cardiac cycle.
    Episode:
      properties:
        kind: {type: string, title: Kind}
        start_s: {type: number, title: Start S}
        end_s: {type: number, title: End S}
      type: object
      required: [kind, start_s, end_s]
      title: Episode
      description: A stretch of one rhythm.
    Health:
      properties:
        status:
          type: string
          enum: [live, ready]
          title: Status
      type: object
      required: [status]
      title: Health
    HeartRate:
      properties:
        min: {type: number, title: Min}
        mean: {type: number, title: Mean}
        max: {type: number, title: Max}
      type: object
      required: [min, mean, max]
      title: HeartRate
      description: Beats a minute. The extremes are averages over eight intervals in a row.
    MedianIntervals:
      properties: {}
      type: object
      title: MedianIntervals
      description: The recording's median intervals.
    Metrics:
      properties:
        input_spikes: {type: integer, title: Input Spikes}
        reservoir_spikes: {type: integer, title: Reservoir Spikes}
        synaptic_operations: {type: integer, title: Synaptic Operations, description: 'Spikes, each times
            the synapses it reached.'}
        stage_ms:
          additionalProperties: {type: number}
          type: object
          title: Stage Ms
      type: object
      required: [input_spikes, reservoir_spikes, synaptic_operations, stage_ms]
      title: Metrics
      description: The work that the analysis took.
    ModelDescription:
      properties:
        name: {type: string, title: Name}
        version: {type: string, title: Version}
        sha256: {type: string, title: Sha256, description: 'Hash of the manifest, which holds the hash
            of every file.'}
        default: {type: boolean, title: Default, description: Whether it answers a request that names
            no model.}
        description: {type: string, title: Description}
        format_version: {type: integer, title: Format Version}
        symbols:
          additionalProperties:
            type: string
            enum: ['N', S, V, F, Q]
          type: object
          title: Symbols
          description: Each beat type that it tells, with its class.
        trained_on:
          additionalProperties:
            items: {type: string}
            type: array
          type: object
          title: Trained On
          description: The records used, by database.
      type: object
      required: [name, version, sha256, default, description, format_version, symbols, trained_on]
      title: ModelDescription
      description: A model that the service has loaded.
    ModelInfo:
      properties:
        name: {type: string, title: Name}
        version: {type: string, title: Version}
        sha256: {type: string, title: Sha256, description: 'Hash of the manifest, which holds the hash
            of every file.'}
      type: object
      required: [name, version, sha256]
      title: ModelInfo
      description: The model that gave the labels.
    ModelList:
      properties:
        models:
          items: {$ref: '#/components/schemas/ModelDescription'}
          type: array
          title: Models
      type: object
      required: [models]
      title: ModelList
    Notice:
      properties:
        code: {type: string, title: Code}
        message: {type: string, title: Message}
      type: object
      required: [code, message]
      title: Notice
      description: Something that was assumed or left out, and that the caller should know.
    RecordingInfo:
      properties:
        format: {type: string, title: Format}
        sampling_rate_hz: {type: number, title: Sampling Rate Hz}
        duration_s: {type: number, title: Duration S}
        leads:
          items: {type: string}
          type: array
          title: Leads
        start_time:
          anyOf:
          - {type: string, format: date-time}
          - {type: 'null'}
          title: Start Time
      type: object
      required: [format, sampling_rate_hz, duration_s, leads]
      title: RecordingInfo
      description: The recording, as it was read.
    Summary:
      properties:
        beat_count: {type: integer, title: Beat Count}
        counts:
          additionalProperties: {type: integer}
          propertyNames:
            enum: ['N', S, V, F, Q]
          type: object
          title: Counts
        heart_rate_bpm:
          anyOf:
          - {$ref: '#/components/schemas/HeartRate'}
          - {type: 'null'}
          description: Null when most intervals are unknown.
        median_intervals:
          anyOf:
          - {$ref: '#/components/schemas/MedianIntervals'}
          - {type: 'null'}
          description: Only with `include=waves`.
      type: object
      required: [beat_count, counts, heart_rate_bpm]
      title: Summary
      description: The recording in a few numbers.
    UnreadableSpan:
      properties:
        start_s: {type: number, title: Start S}
        end_s: {type: number, title: End S}
        reason:
          type: string
          enum: [missing_samples, flat_line, clipping, noise]
          title: Reason
      type: object
      required: [start_s, end_s, reason]
      title: UnreadableSpan
      description: A stretch in which no lead could be read. It holds no beats.
    Variability:
      properties: {}
      type: object
      title: Variability
      description: Time and amplitude variability of the five waves.
    Problem:
      description: Why a request failed, as in RFC 9457.
      properties:
        type: {description: 'Always about:blank: `code` tells problems apart.', title: Type, type: string}
        title: {title: Title, type: string}
        status: {title: Status, type: integer}
        code: {description: 'A stable name for the cause, for programs.', title: Code, type: string}
        detail: {description: 'The cause and the cure, for people. It may quote the input.', title: Detail,
          type: string}
        request_id: {description: Finds the request in the logs., title: Request Id, type: string}
      required: [type, title, status, code, detail, request_id]
      title: Problem
      type: object
