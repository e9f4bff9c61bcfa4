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
      description: 'Send one recording, as it is or in gzip or zip. The format is recognised by its content,
        and is one of: DICOM, EDF, BDF, ISHNE, SCP-ECG, AliveCor Kardia, NumPy, MATLAB, MFER, xlsx, HL7
        aECG, GE MUSE, Philips Sierra, GE CardioSoft, Schiller, FHIR, OpenSignals, Withings, JSON, WFDB,
        CSV or other text.'
      operationId: classify
      requestBody:
        content:
          multipart/form-data:
            schema:
              properties:
                files:
                  items: {type: string, format: binary}
                  type: array
                  minItems: 1
                  title: Files
              additionalProperties: false
              type: object
              required: [files]
              title: Upload
              description: One file, or a WFDB header with the files it names.
          application/json:
            schema:
              properties:
                sampling_rate_hz:
                  anyOf:
                  - {type: number, maximum: 10000.0, minimum: 100.0}
                  - {type: 'null'}
                  title: Sampling Rate Hz
                  description: Or in the query.
                units:
                  anyOf:
                  - {type: string}
                  - {type: 'null'}
                  title: Units
                  description: mV, uV, nV or V.
                leads:
                  additionalProperties:
                    items:
                      anyOf:
                      - {type: number}
                      - {type: 'null'}
                    type: array
                  type: object
                  minProperties: 1
                  title: Leads
              additionalProperties: false
              type: object
              required: [leads]
              title: Signals
              description: '`leads` has the samples of each lead. null is a missing sample.'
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
              properties:
                resourceType:
                  enum: [Observation, Bundle]
              type: object
              required: [resourceType]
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
        required: true
      responses:
        '200':
          description: The result, in the format that `format` names.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Analysis'}
              example:
                model: {name: default, version: '1', sha256: 0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef}
                networks:
                  rhythm: {name: rhythm, version: '1', sha256: 0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef}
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
                summary:
                  beat_count: 1
                  counts: {'N': 1, S: 0, V: 0, F: 0, Q: 0}
                  burden_percent: {'N': 100, S: 0, V: 0, F: 0, Q: 0}
                  analysable_s: 2
                  heart_rate_bpm: {min: 80, mean: 80, max: 80, min_time_s: 0.5, max_time_s: 0.5}
                  heart_rate_variability: null
                  episode_totals: {}
                  hourly: []
                episodes: []
                thresholds: {pause_s: 2.5, bradycardia_bpm: 50, tachycardia_bpm: 100, rate_episode_s: 15,
                  long_pr_ms: 200, wide_qrs_ms: 120, ventricular_tachycardia_bpm: 100, ventricular_tachycardia_beats: 3,
                  supraventricular_run_beats: 3, pattern_cycles: 3, atrial_fibrillation_s: 15}
                unreadable: []
                warnings:
                - {code: short_recording, message: 2.0 s hold too few beats to compare.}
                metrics:
                  input_spikes: 410
                  reservoir_spikes: 2900
                  synaptic_operations: 190000
                  stage_ms: {detect: 1.2}
            text/csv:
              schema: {type: string}
            application/octet-stream:
              schema: {type: string, format: binary}
            application/fhir+json:
              schema: {type: object}
            x-application/hl7-v2+er7:
              schema: {type: string}
            application/pdf:
              schema: {type: string, format: binary}
        '400': {$ref: '#/components/responses/Problem400'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '408': {$ref: '#/components/responses/Problem408'}
        '413': {$ref: '#/components/responses/Problem413'}
        '415': {$ref: '#/components/responses/Problem415'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
        '507': {$ref: '#/components/responses/Problem507'}
      parameters:
      - name: sampling_rate_hz
        in: query
        required: false
        schema:
          anyOf:
          - {type: number}
          - {type: 'null'}
          description: 100 to 10000. Needed if the file states no rate; must agree if it does.
          title: Sampling Rate Hz
        description: 100 to 10000. Needed if the file states no rate; must agree if it does.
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
        schema:
          enum: [json, csv, wfdb, fhir, hl7, pdf]
          type: string
          description: The format of the answer. A generated client gets files from /export.
          default: json
          title: Format
        description: The format of the answer. A generated client gets files from /export.
      - name: include
        in: query
        required: false
        schema:
          type: array
          items:
            enum: [waves, variability, cycles]
            type: string
          description: 'Optional parts of the answer: repeated, or with commas.'
          default: []
          title: Include
        description: 'Optional parts of the answer: repeated, or with commas.'
      - name: start_time
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, pattern: '^\d{4}-\d\d-\d\d[T ]\d\d:\d\d'}
          - {type: 'null'}
          description: When the recording began. Overrides the file's.
          title: Start Time
        description: When the recording began. Overrides the file's.
      - name: identity
        in: query
        required: false
        schema:
          anyOf:
          - {const: file, type: string}
          - {type: 'null'}
          description: Take the patient's ID, name, birth date and sex from the file.
          title: Identity
        description: Take the patient's ID, name, birth date and sex from the file.
      - name: patient_id
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 64}
          - {type: 'null'}
          description: The patient's identifier.
          title: Patient Id
        description: The patient's identifier.
      - name: patient_id_system
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 256}
          - {type: 'null'}
          description: The URI of the system of `patient_id`, such as urn:oid:1.2.3.
          title: Patient Id System
        description: The URI of the system of `patient_id`, such as urn:oid:1.2.3.
      - name: patient_id_authority
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 256}
          - {type: 'null'}
          description: The name of whoever assigned `patient_id`.
          title: Patient Id Authority
        description: The name of whoever assigned `patient_id`.
      - name: patient_family_name
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 64}
          - {type: 'null'}
          description: Or the whole name.
          title: Patient Family Name
        description: Or the whole name.
      - name: patient_given_name
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 64}
          - {type: 'null'}
          description: With any middle names.
          title: Patient Given Name
        description: With any middle names.
      - name: patient_birth_date
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 10}
          - {type: 'null'}
          description: As YYYY-MM-DD.
          title: Patient Birth Date
        description: As YYYY-MM-DD.
      - name: patient_sex
        in: query
        required: false
        schema:
          anyOf:
          - enum: [female, male, other]
            type: string
          - {type: 'null'}
          title: Patient Sex
      - name: order_id
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 64}
          - {type: 'null'}
          description: The placer's order number.
          title: Order Id
        description: The placer's order number.
      - name: order_id_system
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 256}
          - {type: 'null'}
          description: The URI of the system of `order_id`.
          title: Order Id System
        description: The URI of the system of `order_id`.
      - name: accession_number
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 64}
          - {type: 'null'}
          description: The department's number of the order.
          title: Accession Number
        description: The department's number of the order.
      - name: indication
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 500}
          - {type: 'null'}
          description: Why the ECG was ordered.
          title: Indication
        description: Why the ECG was ordered.
      - name: sending_facility
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 20}
          - {type: 'null'}
          description: MSH-4 of an HL7 message.
          title: Sending Facility
        description: MSH-4 of an HL7 message.
      - name: receiving_application
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 20}
          - {type: 'null'}
          description: MSH-5 of an HL7 message.
          title: Receiving Application
        description: MSH-5 of an HL7 message.
      - name: receiving_facility
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 20}
          - {type: 'null'}
          description: MSH-6 of an HL7 message.
          title: Receiving Facility
        description: MSH-6 of an HL7 message.
      - name: pause_s
        in: query
        required: false
        schema: {type: number, maximum: 60, minimum: 1, description: This many seconds without a beat
            are a pause., default: 2.5, title: Pause S}
        description: This many seconds without a beat are a pause.
      - name: bradycardia_bpm
        in: query
        required: false
        schema: {type: number, maximum: 150, minimum: 20, description: A lower heart rate is bradycardia.,
          default: 50, title: Bradycardia Bpm}
        description: A lower heart rate is bradycardia.
      - name: tachycardia_bpm
        in: query
        required: false
        schema: {type: number, maximum: 300, minimum: 60, description: A higher heart rate is tachycardia.,
          default: 100, title: Tachycardia Bpm}
        description: A higher heart rate is tachycardia.
      - name: rate_episode_s
        in: query
        required: false
        schema: {type: number, maximum: 3600, minimum: 2, description: The shortest bradycardia or tachycardia.,
          default: 15, title: Rate Episode S}
        description: The shortest bradycardia or tachycardia.
      - name: long_pr_ms
        in: query
        required: false
        schema: {type: number, maximum: 400, minimum: 100, description: A longer median PR interval is
            a finding., default: 200, title: Long Pr Ms}
        description: A longer median PR interval is a finding.
      - name: wide_qrs_ms
        in: query
        required: false
        schema: {type: number, maximum: 200, minimum: 60, description: From here on the median QRS is
            wide., default: 120, title: Wide Qrs Ms}
        description: From here on the median QRS is wide.
      - name: ventricular_tachycardia_bpm
        in: query
        required: false
        schema: {type: number, maximum: 250, minimum: 60, description: A faster ventricular run is a tachycardia.,
          default: 100, title: Ventricular Tachycardia Bpm}
        description: A faster ventricular run is a tachycardia.
      - name: ventricular_tachycardia_beats
        in: query
        required: false
        schema: {type: integer, maximum: 100, minimum: 3, description: The fewest beats of a ventricular
            tachycardia., default: 3, title: Ventricular Tachycardia Beats}
        description: The fewest beats of a ventricular tachycardia.
      - name: supraventricular_run_beats
        in: query
        required: false
        schema: {type: integer, maximum: 100, minimum: 2, description: The fewest beats of a supraventricular
            run., default: 3, title: Supraventricular Run Beats}
        description: The fewest beats of a supraventricular run.
      - name: pattern_cycles
        in: query
        required: false
        schema: {type: integer, maximum: 100, minimum: 2, description: The fewest V beats of bigeminy
            or trigeminy., default: 3, title: Pattern Cycles}
        description: The fewest V beats of bigeminy or trigeminy.
      - name: atrial_fibrillation_s
        in: query
        required: false
        schema: {type: number, maximum: 3600, minimum: 5, description: The shortest atrial fibrillation.,
          default: 15, title: Atrial Fibrillation S}
        description: The shortest atrial fibrillation.
      security:
      - key: []
      - {}
  /v1/classify/export:
    post:
      summary: Classify an ECG, and get the result as a file
      description: The same as /v1/classify, for generated clients that ask for another `format`.
      operationId: classify_to_file
      requestBody:
        content:
          multipart/form-data:
            schema:
              properties:
                files:
                  items: {type: string, format: binary}
                  type: array
                  minItems: 1
                  title: Files
              additionalProperties: false
              type: object
              required: [files]
              title: Upload
              description: One file, or a WFDB header with the files it names.
          application/json:
            schema:
              properties:
                sampling_rate_hz:
                  anyOf:
                  - {type: number, maximum: 10000.0, minimum: 100.0}
                  - {type: 'null'}
                  title: Sampling Rate Hz
                  description: Or in the query.
                units:
                  anyOf:
                  - {type: string}
                  - {type: 'null'}
                  title: Units
                  description: mV, uV, nV or V.
                leads:
                  additionalProperties:
                    items:
                      anyOf:
                      - {type: number}
                      - {type: 'null'}
                    type: array
                  type: object
                  minProperties: 1
                  title: Leads
              additionalProperties: false
              type: object
              required: [leads]
              title: Signals
              description: '`leads` has the samples of each lead. null is a missing sample.'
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
              properties:
                resourceType:
                  enum: [Observation, Bundle]
              type: object
              required: [resourceType]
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
        required: true
      responses:
        '200':
          description: The bytes of the result, in the format that `format` names.
          content:
            application/octet-stream:
              schema: {type: string, format: binary}
            '*/*': {}
        '400': {$ref: '#/components/responses/Problem400'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '408': {$ref: '#/components/responses/Problem408'}
        '413': {$ref: '#/components/responses/Problem413'}
        '415': {$ref: '#/components/responses/Problem415'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
        '507': {$ref: '#/components/responses/Problem507'}
      parameters:
      - name: sampling_rate_hz
        in: query
        required: false
        schema:
          anyOf:
          - {type: number}
          - {type: 'null'}
          description: 100 to 10000. Needed if the file states no rate; must agree if it does.
          title: Sampling Rate Hz
        description: 100 to 10000. Needed if the file states no rate; must agree if it does.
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
        schema:
          enum: [json, csv, wfdb, fhir, hl7, pdf]
          type: string
          description: The format of the answer. A generated client gets files from /export.
          default: json
          title: Format
        description: The format of the answer. A generated client gets files from /export.
      - name: include
        in: query
        required: false
        schema:
          type: array
          items:
            enum: [waves, variability, cycles]
            type: string
          description: 'Optional parts of the answer: repeated, or with commas.'
          default: []
          title: Include
        description: 'Optional parts of the answer: repeated, or with commas.'
      - name: start_time
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, pattern: '^\d{4}-\d\d-\d\d[T ]\d\d:\d\d'}
          - {type: 'null'}
          description: When the recording began. Overrides the file's.
          title: Start Time
        description: When the recording began. Overrides the file's.
      - name: identity
        in: query
        required: false
        schema:
          anyOf:
          - {const: file, type: string}
          - {type: 'null'}
          description: Take the patient's ID, name, birth date and sex from the file.
          title: Identity
        description: Take the patient's ID, name, birth date and sex from the file.
      - name: patient_id
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 64}
          - {type: 'null'}
          description: The patient's identifier.
          title: Patient Id
        description: The patient's identifier.
      - name: patient_id_system
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 256}
          - {type: 'null'}
          description: The URI of the system of `patient_id`, such as urn:oid:1.2.3.
          title: Patient Id System
        description: The URI of the system of `patient_id`, such as urn:oid:1.2.3.
      - name: patient_id_authority
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 256}
          - {type: 'null'}
          description: The name of whoever assigned `patient_id`.
          title: Patient Id Authority
        description: The name of whoever assigned `patient_id`.
      - name: patient_family_name
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 64}
          - {type: 'null'}
          description: Or the whole name.
          title: Patient Family Name
        description: Or the whole name.
      - name: patient_given_name
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 64}
          - {type: 'null'}
          description: With any middle names.
          title: Patient Given Name
        description: With any middle names.
      - name: patient_birth_date
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 10}
          - {type: 'null'}
          description: As YYYY-MM-DD.
          title: Patient Birth Date
        description: As YYYY-MM-DD.
      - name: patient_sex
        in: query
        required: false
        schema:
          anyOf:
          - enum: [female, male, other]
            type: string
          - {type: 'null'}
          title: Patient Sex
      - name: order_id
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 64}
          - {type: 'null'}
          description: The placer's order number.
          title: Order Id
        description: The placer's order number.
      - name: order_id_system
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 256}
          - {type: 'null'}
          description: The URI of the system of `order_id`.
          title: Order Id System
        description: The URI of the system of `order_id`.
      - name: accession_number
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 64}
          - {type: 'null'}
          description: The department's number of the order.
          title: Accession Number
        description: The department's number of the order.
      - name: indication
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 500}
          - {type: 'null'}
          description: Why the ECG was ordered.
          title: Indication
        description: Why the ECG was ordered.
      - name: sending_facility
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 20}
          - {type: 'null'}
          description: MSH-4 of an HL7 message.
          title: Sending Facility
        description: MSH-4 of an HL7 message.
      - name: receiving_application
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 20}
          - {type: 'null'}
          description: MSH-5 of an HL7 message.
          title: Receiving Application
        description: MSH-5 of an HL7 message.
      - name: receiving_facility
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 20}
          - {type: 'null'}
          description: MSH-6 of an HL7 message.
          title: Receiving Facility
        description: MSH-6 of an HL7 message.
      - name: pause_s
        in: query
        required: false
        schema: {type: number, maximum: 60, minimum: 1, description: This many seconds without a beat
            are a pause., default: 2.5, title: Pause S}
        description: This many seconds without a beat are a pause.
      - name: bradycardia_bpm
        in: query
        required: false
        schema: {type: number, maximum: 150, minimum: 20, description: A lower heart rate is bradycardia.,
          default: 50, title: Bradycardia Bpm}
        description: A lower heart rate is bradycardia.
      - name: tachycardia_bpm
        in: query
        required: false
        schema: {type: number, maximum: 300, minimum: 60, description: A higher heart rate is tachycardia.,
          default: 100, title: Tachycardia Bpm}
        description: A higher heart rate is tachycardia.
      - name: rate_episode_s
        in: query
        required: false
        schema: {type: number, maximum: 3600, minimum: 2, description: The shortest bradycardia or tachycardia.,
          default: 15, title: Rate Episode S}
        description: The shortest bradycardia or tachycardia.
      - name: long_pr_ms
        in: query
        required: false
        schema: {type: number, maximum: 400, minimum: 100, description: A longer median PR interval is
            a finding., default: 200, title: Long Pr Ms}
        description: A longer median PR interval is a finding.
      - name: wide_qrs_ms
        in: query
        required: false
        schema: {type: number, maximum: 200, minimum: 60, description: From here on the median QRS is
            wide., default: 120, title: Wide Qrs Ms}
        description: From here on the median QRS is wide.
      - name: ventricular_tachycardia_bpm
        in: query
        required: false
        schema: {type: number, maximum: 250, minimum: 60, description: A faster ventricular run is a tachycardia.,
          default: 100, title: Ventricular Tachycardia Bpm}
        description: A faster ventricular run is a tachycardia.
      - name: ventricular_tachycardia_beats
        in: query
        required: false
        schema: {type: integer, maximum: 100, minimum: 3, description: The fewest beats of a ventricular
            tachycardia., default: 3, title: Ventricular Tachycardia Beats}
        description: The fewest beats of a ventricular tachycardia.
      - name: supraventricular_run_beats
        in: query
        required: false
        schema: {type: integer, maximum: 100, minimum: 2, description: The fewest beats of a supraventricular
            run., default: 3, title: Supraventricular Run Beats}
        description: The fewest beats of a supraventricular run.
      - name: pattern_cycles
        in: query
        required: false
        schema: {type: integer, maximum: 100, minimum: 2, description: The fewest V beats of bigeminy
            or trigeminy., default: 3, title: Pattern Cycles}
        description: The fewest V beats of bigeminy or trigeminy.
      - name: atrial_fibrillation_s
        in: query
        required: false
        schema: {type: number, maximum: 3600, minimum: 5, description: The shortest atrial fibrillation.,
          default: 15, title: Atrial Fibrillation S}
        description: The shortest atrial fibrillation.
      security:
      - key: []
      - {}
  /v1/twelve-lead/encode:
    post:
      summary: Encode a 12-lead ECG as 240 values
      description: 'Send one recording with I, II and V1 to V6, in any format that /v1/classify reads.


        Its dominant beats are averaged into one cycle. The answer holds that cycle''s values, how well

        they rebuild it, and probabilities for 13 classes, of which the example shows three.'
      operationId: encode_twelve_leads
      parameters:
      - name: sampling_rate_hz
        in: query
        required: false
        schema:
          anyOf:
          - {type: number}
          - {type: 'null'}
          description: 100 to 10000. Needed if the file states no rate; must agree if it does.
          title: Sampling Rate Hz
        description: 100 to 10000. Needed if the file states no rate; must agree if it does.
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
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Encoding'}
              example:
                model: {name: autoencoder, version: '1', sha256: 0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef}
                recording:
                  format: scp
                  sampling_rate_hz: 500
                  duration_s: 10
                  leads: [I, II, III, aVR, aVL, aVF, V1, V2, V3, V4, V5, V6]
                cycle: {start_s: 0, end_s: 10, beats_found: 12, beats_averaged: 11}
                values: [0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                  0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                  0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                  0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                  0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                  0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                  0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                  0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                  0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                  0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                  0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                  0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                  0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                  0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                  0.1, 0.1, 0.1]
                reconstruction_error: {mse_mv2: 0.0008, relative: 0.17}
                probabilities: {NORM: 0.91, IMI: 0.04, LVH: 0.02}
                thresholds: {NORM: 0.5, IMI: 0.6, LVH: 0.4}
                warnings: []
        '400': {$ref: '#/components/responses/Problem400'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '408': {$ref: '#/components/responses/Problem408'}
        '413': {$ref: '#/components/responses/Problem413'}
        '415': {$ref: '#/components/responses/Problem415'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
        '507': {$ref: '#/components/responses/Problem507'}
      requestBody:
        required: true
        content:
          multipart/form-data:
            schema:
              additionalProperties: false
              description: One file, or a WFDB header with the files it names.
              properties:
                files:
                  items: {format: binary, type: string}
                  minItems: 1
                  title: Files
                  type: array
              required: [files]
              title: Upload
              type: object
          application/json:
            schema:
              additionalProperties: false
              description: '`leads` has the samples of each lead. null is a missing sample.'
              properties:
                sampling_rate_hz:
                  anyOf:
                  - {maximum: 10000, minimum: 100, type: number}
                  - {type: 'null'}
                  description: Or in the query.
                  title: Sampling Rate Hz
                units:
                  anyOf:
                  - {type: string}
                  - {type: 'null'}
                  description: mV, uV, nV or V.
                  title: Units
                leads:
                  additionalProperties:
                    items:
                      anyOf:
                      - {type: number}
                      - {type: 'null'}
                    type: array
                  minProperties: 1
                  title: Leads
                  type: object
              required: [leads]
              title: Signals
              type: object
            example:
              sampling_rate_hz: 100
              units: mV
              leads:
                I: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -0.1, 0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1, 0.2, 0.3, 0.2, 0.1, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, -0.1, 0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0.1, 0.2, 0.3, 0.2, 0.1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -0.1,
                  0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1,
                  0.2, 0.3, 0.2, 0.1]
                II: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -0.1, 0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1, 0.2, 0.3, 0.2, 0.1, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, -0.1, 0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0.1, 0.2, 0.3, 0.2, 0.1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -0.1,
                  0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1,
                  0.2, 0.3, 0.2, 0.1]
                V1: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -0.1, 0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1, 0.2, 0.3, 0.2, 0.1, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, -0.1, 0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0.1, 0.2, 0.3, 0.2, 0.1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -0.1,
                  0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1,
                  0.2, 0.3, 0.2, 0.1]
                V2: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -0.1, 0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1, 0.2, 0.3, 0.2, 0.1, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, -0.1, 0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0.1, 0.2, 0.3, 0.2, 0.1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -0.1,
                  0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1,
                  0.2, 0.3, 0.2, 0.1]
                V3: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -0.1, 0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1, 0.2, 0.3, 0.2, 0.1, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, -0.1, 0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0.1, 0.2, 0.3, 0.2, 0.1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -0.1,
                  0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1,
                  0.2, 0.3, 0.2, 0.1]
                V4: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -0.1, 0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1, 0.2, 0.3, 0.2, 0.1, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, -0.1, 0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0.1, 0.2, 0.3, 0.2, 0.1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -0.1,
                  0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1,
                  0.2, 0.3, 0.2, 0.1]
                V5: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -0.1, 0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1, 0.2, 0.3, 0.2, 0.1, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, -0.1, 0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0.1, 0.2, 0.3, 0.2, 0.1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -0.1,
                  0.4, 1.1, 0.3, -0.3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.1,
                  0.2, 0.3, 0.2, 0.1]
                V6: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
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
          application/fhir+json:
            schema:
              type: object
              required: [resourceType]
              properties:
                resourceType:
                  enum: [Observation, Bundle]
          application/octet-stream:
            schema: {type: string, format: binary}
      security:
      - key: []
      - {}
  /v1/twelve-lead/decode:
    post:
      summary: Rebuild the averaged cycle from its values
      description: 'Send an answer of /v1/twelve-lead/encode, or just its `values`. Each lead gets 500
        samples.


        Values that this model did not make are refused, and so are the example''s.'
      operationId: decode_twelve_leads
      requestBody:
        content:
          application/json:
            schema:
              properties:
                values:
                  items: {type: number}
                  type: array
                  maxItems: 240
                  minItems: 240
                  title: Values
                model:
                  anyOf:
                  - {$ref: '#/components/schemas/Maker'}
                  - {type: 'null'}
                  description: It must be one that the service has.
              type: object
              required: [values]
              title: _DecodeRequest
              description: An encoding, or just its values.
            example:
              values: [0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1,
                0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1]
        required: true
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/DecodedCycle'}
              example:
                model: {name: autoencoder, version: '1', sha256: 0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef}
                sampling_rate_hz: 500
                units: mV
                qrs_sample: 200
                leads:
                  I: [-0.02, -0.01, 0.01]
                  II: [-0.02, -0.01, 0.01]
                  III: [-0.02, -0.01, 0.01]
                  aVR: [-0.02, -0.01, 0.01]
                  aVL: [-0.02, -0.01, 0.01]
                  aVF: [-0.02, -0.01, 0.01]
                  V1: [-0.02, -0.01, 0.01]
                  V2: [-0.02, -0.01, 0.01]
                  V3: [-0.02, -0.01, 0.01]
                  V4: [-0.02, -0.01, 0.01]
                  V5: [-0.02, -0.01, 0.01]
                  V6: [-0.02, -0.01, 0.01]
        '400': {$ref: '#/components/responses/Problem400'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '408': {$ref: '#/components/responses/Problem408'}
        '413': {$ref: '#/components/responses/Problem413'}
        '415': {$ref: '#/components/responses/Problem415'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
        '507': {$ref: '#/components/responses/Problem507'}
      security:
      - key: []
      - {}
  /v1/models:
    get:
      summary: List the models
      description: The names that `model` takes, what each model was trained on, and how well it did.
      operationId: list_models
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/ModelList'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
  /v1/capabilities:
    get:
      summary: List the episode kinds, input formats and exports
      description: What this version finds, reads and writes.
      operationId: list_capabilities
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Capabilities'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
  /v1/me:
    get:
      summary: Who you are
      description: The name under which your changes are recorded, your team and your role.
      operationId: get_me
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Me'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
  /v1/destinations:
    get:
      summary: Where your reports can go
      description: Those that the operator has defined for the caller's team, without their addresses.
      operationId: list_destinations
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/DestinationList'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
  /v1/sample:
    get:
      summary: A synthetic ECG
      description: Thirty seconds of two leads, to try the service on.
      operationId: get_sample
      responses:
        '200':
          description: Successful Response
          content:
            text/csv:
              schema: {type: string}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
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
      description: The default model is warm, and the DICOM listener, if there is one, has its port.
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
  /v1/jobs:
    post:
      summary: Start a job for a long recording
      description: 'Takes what /v1/classify takes, by default up to 4 GB and 14 days.


        The upload is on the disk before the answer. A recording that cannot be read is found out

        later, and makes the job fail.'
      operationId: submit_job
      parameters:
      - name: sampling_rate_hz
        in: query
        required: false
        schema:
          anyOf:
          - {type: number}
          - {type: 'null'}
          description: 100 to 10000. Needed if the file states no rate; must agree if it does.
          title: Sampling Rate Hz
        description: 100 to 10000. Needed if the file states no rate; must agree if it does.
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
        schema:
          enum: [json, csv, wfdb, fhir, hl7, pdf]
          type: string
          description: The format of the answer. A generated client gets files from /export.
          default: json
          title: Format
        description: The format of the answer. A generated client gets files from /export.
      - name: include
        in: query
        required: false
        schema:
          type: array
          items:
            enum: [waves, variability, cycles]
            type: string
          description: 'Optional parts of the answer: repeated, or with commas.'
          default: []
          title: Include
        description: 'Optional parts of the answer: repeated, or with commas.'
      - name: start_time
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, pattern: '^\d{4}-\d\d-\d\d[T ]\d\d:\d\d'}
          - {type: 'null'}
          description: When the recording began. Overrides the file's.
          title: Start Time
        description: When the recording began. Overrides the file's.
      - name: identity
        in: query
        required: false
        schema:
          anyOf:
          - {const: file, type: string}
          - {type: 'null'}
          description: Take the patient's ID, name, birth date and sex from the file.
          title: Identity
        description: Take the patient's ID, name, birth date and sex from the file.
      - name: patient_id
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 64}
          - {type: 'null'}
          description: The patient's identifier.
          title: Patient Id
        description: The patient's identifier.
      - name: patient_id_system
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 256}
          - {type: 'null'}
          description: The URI of the system of `patient_id`, such as urn:oid:1.2.3.
          title: Patient Id System
        description: The URI of the system of `patient_id`, such as urn:oid:1.2.3.
      - name: patient_id_authority
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 256}
          - {type: 'null'}
          description: The name of whoever assigned `patient_id`.
          title: Patient Id Authority
        description: The name of whoever assigned `patient_id`.
      - name: patient_family_name
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 64}
          - {type: 'null'}
          description: Or the whole name.
          title: Patient Family Name
        description: Or the whole name.
      - name: patient_given_name
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 64}
          - {type: 'null'}
          description: With any middle names.
          title: Patient Given Name
        description: With any middle names.
      - name: patient_birth_date
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 10}
          - {type: 'null'}
          description: As YYYY-MM-DD.
          title: Patient Birth Date
        description: As YYYY-MM-DD.
      - name: patient_sex
        in: query
        required: false
        schema:
          anyOf:
          - enum: [female, male, other]
            type: string
          - {type: 'null'}
          title: Patient Sex
      - name: order_id
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 64}
          - {type: 'null'}
          description: The placer's order number.
          title: Order Id
        description: The placer's order number.
      - name: order_id_system
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 256}
          - {type: 'null'}
          description: The URI of the system of `order_id`.
          title: Order Id System
        description: The URI of the system of `order_id`.
      - name: accession_number
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 64}
          - {type: 'null'}
          description: The department's number of the order.
          title: Accession Number
        description: The department's number of the order.
      - name: indication
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 500}
          - {type: 'null'}
          description: Why the ECG was ordered.
          title: Indication
        description: Why the ECG was ordered.
      - name: sending_facility
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 20}
          - {type: 'null'}
          description: MSH-4 of an HL7 message.
          title: Sending Facility
        description: MSH-4 of an HL7 message.
      - name: receiving_application
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 20}
          - {type: 'null'}
          description: MSH-5 of an HL7 message.
          title: Receiving Application
        description: MSH-5 of an HL7 message.
      - name: receiving_facility
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 20}
          - {type: 'null'}
          description: MSH-6 of an HL7 message.
          title: Receiving Facility
        description: MSH-6 of an HL7 message.
      - name: pause_s
        in: query
        required: false
        schema: {type: number, maximum: 60, minimum: 1, description: This many seconds without a beat
            are a pause., default: 2.5, title: Pause S}
        description: This many seconds without a beat are a pause.
      - name: bradycardia_bpm
        in: query
        required: false
        schema: {type: number, maximum: 150, minimum: 20, description: A lower heart rate is bradycardia.,
          default: 50, title: Bradycardia Bpm}
        description: A lower heart rate is bradycardia.
      - name: tachycardia_bpm
        in: query
        required: false
        schema: {type: number, maximum: 300, minimum: 60, description: A higher heart rate is tachycardia.,
          default: 100, title: Tachycardia Bpm}
        description: A higher heart rate is tachycardia.
      - name: rate_episode_s
        in: query
        required: false
        schema: {type: number, maximum: 3600, minimum: 2, description: The shortest bradycardia or tachycardia.,
          default: 15, title: Rate Episode S}
        description: The shortest bradycardia or tachycardia.
      - name: long_pr_ms
        in: query
        required: false
        schema: {type: number, maximum: 400, minimum: 100, description: A longer median PR interval is
            a finding., default: 200, title: Long Pr Ms}
        description: A longer median PR interval is a finding.
      - name: wide_qrs_ms
        in: query
        required: false
        schema: {type: number, maximum: 200, minimum: 60, description: From here on the median QRS is
            wide., default: 120, title: Wide Qrs Ms}
        description: From here on the median QRS is wide.
      - name: ventricular_tachycardia_bpm
        in: query
        required: false
        schema: {type: number, maximum: 250, minimum: 60, description: A faster ventricular run is a tachycardia.,
          default: 100, title: Ventricular Tachycardia Bpm}
        description: A faster ventricular run is a tachycardia.
      - name: ventricular_tachycardia_beats
        in: query
        required: false
        schema: {type: integer, maximum: 100, minimum: 3, description: The fewest beats of a ventricular
            tachycardia., default: 3, title: Ventricular Tachycardia Beats}
        description: The fewest beats of a ventricular tachycardia.
      - name: supraventricular_run_beats
        in: query
        required: false
        schema: {type: integer, maximum: 100, minimum: 2, description: The fewest beats of a supraventricular
            run., default: 3, title: Supraventricular Run Beats}
        description: The fewest beats of a supraventricular run.
      - name: pattern_cycles
        in: query
        required: false
        schema: {type: integer, maximum: 100, minimum: 2, description: The fewest V beats of bigeminy
            or trigeminy., default: 3, title: Pattern Cycles}
        description: The fewest V beats of bigeminy or trigeminy.
      - name: atrial_fibrillation_s
        in: query
        required: false
        schema: {type: number, maximum: 3600, minimum: 5, description: The shortest atrial fibrillation.,
          default: 15, title: Atrial Fibrillation S}
        description: The shortest atrial fibrillation.
      - name: deliver_to
        in: query
        required: false
        schema:
          type: array
          items: {type: string}
          description: 'Names from /v1/destinations: repeated, or with commas.'
          default: []
          title: Deliver To
        description: 'Names from /v1/destinations: repeated, or with commas.'
      - name: Idempotency-Key
        in: header
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 255}
          - {type: 'null'}
          description: The same request with the same key gets its first answer again.
          title: Idempotency-Key
        description: The same request with the same key gets its first answer again.
      responses:
        '202':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/JobView'}
        '400': {$ref: '#/components/responses/Problem400'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '408': {$ref: '#/components/responses/Problem408'}
        '413': {$ref: '#/components/responses/Problem413'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
        '507': {$ref: '#/components/responses/Problem507'}
      requestBody:
        required: true
        content:
          multipart/form-data:
            schema:
              additionalProperties: false
              description: One file, or a WFDB header with the files it names.
              properties:
                files:
                  items: {format: binary, type: string}
                  minItems: 1
                  title: Files
                  type: array
              required: [files]
              title: Upload
              type: object
          application/json:
            schema:
              additionalProperties: false
              description: '`leads` has the samples of each lead. null is a missing sample.'
              properties:
                sampling_rate_hz:
                  anyOf:
                  - {maximum: 10000, minimum: 100, type: number}
                  - {type: 'null'}
                  description: Or in the query.
                  title: Sampling Rate Hz
                units:
                  anyOf:
                  - {type: string}
                  - {type: 'null'}
                  description: mV, uV, nV or V.
                  title: Units
                leads:
                  additionalProperties:
                    items:
                      anyOf:
                      - {type: number}
                      - {type: 'null'}
                    type: array
                  minProperties: 1
                  title: Leads
                  type: object
              required: [leads]
              title: Signals
              type: object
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
      security:
      - key: []
      - {}
    get:
      summary: List your jobs
      description: The jobs of the caller, or of their team.
      operationId: list_jobs
      parameters:
      - name: status
        in: query
        required: false
        schema:
          anyOf:
          - enum: [queued, running, done, failed]
            type: string
          - {type: 'null'}
          description: Only the jobs with this status.
          title: Status
        description: Only the jobs with this status.
      - name: limit
        in: query
        required: false
        schema: {type: integer, maximum: 1000, minimum: 1, default: 100, title: Limit}
      - name: before
        in: query
        required: false
        schema:
          anyOf:
          - {type: string, pattern: '^[0-9a-f]{32}$'}
          - {type: 'null'}
          description: Only jobs older than the one of this id.
          title: Before
        description: Only jobs older than the one of this id.
      - name: state
        in: query
        required: false
        schema:
          type: array
          items:
            enum: [analysing, needs_input, failed, new, in_review, reviewed, signed, amended]
            type: string
          description: 'Only the jobs in these states: repeated, or with commas.'
          default: []
          title: State
        description: 'Only the jobs in these states: repeated, or with commas.'
      - name: urgency
        in: query
        required: false
        schema:
          type: array
          items:
            enum: [critical, abnormal, inconclusive, normal]
            type: string
          description: 'Only the jobs of these urgencies: repeated, or with commas.'
          default: []
          title: Urgency
        description: 'Only the jobs of these urgencies: repeated, or with commas.'
      - name: unread
        in: query
        required: false
        schema:
          anyOf:
          - {type: boolean}
          - {type: 'null'}
          description: Only the unread jobs, or the others.
          title: Unread
        description: Only the unread jobs, or the others.
      - name: order
        in: query
        required: false
        schema:
          enum: [newest, urgency]
          type: string
          description: '`urgency` puts unread critical jobs first.'
          default: newest
          title: Order
        description: '`urgency` puts unread critical jobs first.'
      - name: before_rank
        in: query
        required: false
        schema:
          anyOf:
          - {type: integer, maximum: 9, minimum: 0}
          - {type: 'null'}
          description: '`next` sets it, beside `before`, to page by urgency.'
          title: Before Rank
        description: '`next` sets it, beside `before`, to page by urgency.'
      - name: patient_id
        in: query
        required: false
        schema:
          anyOf:
          - {type: string}
          - {type: 'null'}
          description: Only this patient's jobs.
          title: Patient Id
        description: Only this patient's jobs.
      - name: order_id
        in: query
        required: false
        schema:
          anyOf:
          - {type: string}
          - {type: 'null'}
          description: Only this order's jobs.
          title: Order Id
        description: Only this order's jobs.
      - name: search
        in: query
        required: false
        schema: {type: string, maxLength: 200, description: 'Words, each a part of the patient''s ID,
            name or birth date, the order or accession number, or a file''s name. Case, accents and apostrophes
            do not count.', default: '', title: Search}
        description: Words, each a part of the patient's ID, name or birth date, the order or accession
          number, or a file's name. Case, accents and apostrophes do not count.
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/JobList'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
  /v1/jobs/{id}:
    get:
      summary: A job's status
      description: Ask until `status` is done or failed.
      operationId: get_job
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: identity
        in: query
        required: false
        schema:
          anyOf:
          - {const: file, type: string}
          - {type: 'null'}
          description: Adds `file_patient`.
          title: Identity
        description: Adds `file_patient`.
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/JobView'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
    patch:
      summary: Change a job's patient, order or start
      description: What is left out stays, and null clears. The analysis and its corrections are kept.
      operationId: change_job
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: Idempotency-Key
        in: header
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 255}
          - {type: 'null'}
          description: The same request with the same key gets its first answer again.
          title: Idempotency-Key
        description: The same request with the same key gets its first answer again.
      - name: If-Match
        in: header
        required: false
        schema:
          anyOf:
          - {type: string, pattern: '^(\*|(W/)?"\d{1,15}"|\d{1,15})$'}
          - {type: 'null'}
          description: The job's `revision`, as in "3". If it has moved on, the answer is 412.
          title: If-Match
        description: The job's `revision`, as in "3". If it has moved on, the answer is 412.
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/JobView'}
        '400': {$ref: '#/components/responses/Problem400'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '408': {$ref: '#/components/responses/Problem408'}
        '409': {$ref: '#/components/responses/Problem409'}
        '412': {$ref: '#/components/responses/Problem412'}
        '413': {$ref: '#/components/responses/Problem413'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
        '507': {$ref: '#/components/responses/Problem507'}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              additionalProperties: false
              properties:
                start_time:
                  anyOf:
                  - {pattern: '^\d{4}-\d\d-\d\d[T ]\d\d:\d\d', type: string}
                  - {type: 'null'}
                  title: Start Time
                identity:
                  anyOf:
                  - enum: [file, given]
                    type: string
                  - {type: 'null'}
                  description: Take the file's patient, or keep the given one in spite of it.
                  title: Identity
                reviewed:
                  anyOf:
                  - {type: boolean}
                  - {type: 'null'}
                  description: Hand the job over for signing.
                  title: Reviewed
                patient_id:
                  anyOf:
                  - {type: string}
                  - {type: 'null'}
                  description: The patient's identifier.
                  title: Patient Id
                patient_id_system:
                  anyOf:
                  - {type: string}
                  - {type: 'null'}
                  description: The URI of the system of `patient_id`, such as urn:oid:1.2.3.
                  title: Patient Id System
                patient_id_authority:
                  anyOf:
                  - {type: string}
                  - {type: 'null'}
                  description: The name of whoever assigned `patient_id`.
                  title: Patient Id Authority
                patient_family_name:
                  anyOf:
                  - {type: string}
                  - {type: 'null'}
                  description: Or the whole name.
                  title: Patient Family Name
                patient_given_name:
                  anyOf:
                  - {type: string}
                  - {type: 'null'}
                  description: With any middle names.
                  title: Patient Given Name
                patient_birth_date:
                  anyOf:
                  - {type: string}
                  - {type: 'null'}
                  description: As YYYY-MM-DD.
                  title: Patient Birth Date
                patient_sex:
                  anyOf:
                  - enum: [female, male, other]
                    type: string
                  - {type: 'null'}
                  title: Patient Sex
                order_id:
                  anyOf:
                  - {type: string}
                  - {type: 'null'}
                  description: The placer's order number.
                  title: Order Id
                order_id_system:
                  anyOf:
                  - {type: string}
                  - {type: 'null'}
                  description: The URI of the system of `order_id`.
                  title: Order Id System
                accession_number:
                  anyOf:
                  - {type: string}
                  - {type: 'null'}
                  description: The department's number of the order.
                  title: Accession Number
                indication:
                  anyOf:
                  - {type: string}
                  - {type: 'null'}
                  description: Why the ECG was ordered.
                  title: Indication
                sending_facility:
                  anyOf:
                  - {type: string}
                  - {type: 'null'}
                  description: MSH-4 of an HL7 message.
                  title: Sending Facility
                receiving_application:
                  anyOf:
                  - {type: string}
                  - {type: 'null'}
                  description: MSH-5 of an HL7 message.
                  title: Receiving Application
                receiving_facility:
                  anyOf:
                  - {type: string}
                  - {type: 'null'}
                  description: MSH-6 of an HL7 message.
                  title: Receiving Facility
              title: JobPatch
              type: object
            example: {patient_id: '4711', indication: Syncope}
      security:
      - key: []
      - {}
    delete:
      summary: Cancel and delete a job
      description: Stops the job if it has not ended, and deletes its signal and its result.
      operationId: delete_job
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: Idempotency-Key
        in: header
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 255}
          - {type: 'null'}
          description: The same request with the same key gets its first answer again.
          title: Idempotency-Key
        description: The same request with the same key gets its first answer again.
      - name: If-Match
        in: header
        required: false
        schema:
          anyOf:
          - {type: string, pattern: '^(\*|(W/)?"\d{1,15}"|\d{1,15})$'}
          - {type: 'null'}
          description: The job's `revision`, as in "3". If it has moved on, the answer is 412.
          title: If-Match
        description: The job's `revision`, as in "3". If it has moved on, the answer is 412.
      responses:
        '204': {description: Successful Response}
        '400': {$ref: '#/components/responses/Problem400'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '408': {$ref: '#/components/responses/Problem408'}
        '409': {$ref: '#/components/responses/Problem409'}
        '412': {$ref: '#/components/responses/Problem412'}
        '413': {$ref: '#/components/responses/Problem413'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
        '507': {$ref: '#/components/responses/Problem507'}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/audit:
    get:
      summary: A job's audit trail
      description: Who did what, the oldest first. It holds no patient data, and outlives the job.
      operationId: get_audit
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: after_revision
        in: query
        required: false
        schema:
          anyOf:
          - {type: integer, minimum: 0}
          - {type: 'null'}
          description: Only the changes that were made since this revision.
          title: After Revision
        description: Only the changes that were made since this revision.
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/AuditTrail'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/result:
    get:
      summary: A job's whole result
      description: What /v1/classify would have answered, with a reviewer's corrections.
      operationId: get_job_result
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: corrected
        in: query
        required: false
        schema: {type: boolean, description: 'False gives the model''s own result, without corrections.',
          default: true, title: Corrected}
        description: False gives the model's own result, without corrections.
      - name: format
        in: query
        required: false
        schema:
          anyOf:
          - enum: [json, csv, wfdb, fhir, hl7, pdf]
            type: string
          - {type: 'null'}
          description: 'Without it: the format that the job was sent with. A generated client gets files
            from /export.'
          title: Format
        description: 'Without it: the format that the job was sent with. A generated client gets files
          from /export.'
      - name: version
        in: query
        required: false
        schema:
          anyOf:
          - {type: integer, minimum: 1}
          - {type: 'null'}
          description: 'A signed version. Without it: the report as it stands.'
          title: Version
        description: 'A signed version. Without it: the report as it stands.'
      responses:
        '200':
          description: The result, in the format that `format` names.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Analysis'}
            text/csv:
              schema: {type: string}
            application/octet-stream:
              schema: {type: string, format: binary}
            application/fhir+json:
              schema: {type: object}
            x-application/hl7-v2+er7:
              schema: {type: string}
            application/pdf:
              schema: {type: string, format: binary}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/export:
    get:
      summary: A job's whole result, as a file
      description: The same as /result, for generated clients that ask for another `format`.
      operationId: get_job_file
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: corrected
        in: query
        required: false
        schema: {type: boolean, description: 'False gives the model''s own result, without corrections.',
          default: true, title: Corrected}
        description: False gives the model's own result, without corrections.
      - name: format
        in: query
        required: false
        schema:
          anyOf:
          - enum: [json, csv, wfdb, fhir, hl7, pdf]
            type: string
          - {type: 'null'}
          description: 'Without it: the format that the job was sent with. A generated client gets files
            from /export.'
          title: Format
        description: 'Without it: the format that the job was sent with. A generated client gets files
          from /export.'
      - name: version
        in: query
        required: false
        schema:
          anyOf:
          - {type: integer, minimum: 1}
          - {type: 'null'}
          description: 'A signed version. Without it: the report as it stands.'
          title: Version
        description: 'A signed version. Without it: the report as it stands.'
      responses:
        '200':
          description: The bytes of the result, in the format that `format` names.
          content:
            application/octet-stream:
              schema: {type: string, format: binary}
            '*/*': {}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/overview:
    get:
      summary: A job's result without its beats
      description: The summary, the episodes and the warnings of a result that is too long to fetch whole.
      operationId: get_job_overview
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: corrected
        in: query
        required: false
        schema: {type: boolean, description: 'False gives the model''s own result, without corrections.',
          default: true, title: Corrected}
        description: False gives the model's own result, without corrections.
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Overview'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/beats:
    get:
      summary: A page of a job's beats
      description: The beats from `start_s` up to, but not including, `end_s`, in order of time.
      operationId: get_job_beats
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: corrected
        in: query
        required: false
        schema: {type: boolean, description: 'False gives the model''s own result, without corrections.',
          default: true, title: Corrected}
        description: False gives the model's own result, without corrections.
      - name: start_s
        in: query
        required: false
        schema: {type: number, minimum: 0, description: Beats from this time on., default: 0, title: Start
            S}
        description: Beats from this time on.
      - name: end_s
        in: query
        required: false
        schema:
          anyOf:
          - {type: number, minimum: 0}
          - {type: 'null'}
          description: Beats before this time.
          title: End S
        description: Beats before this time.
      - name: label
        in: query
        required: false
        schema:
          type: array
          items:
            enum: ['N', S, V, F, Q]
            type: string
          description: 'Only beats of these classes: repeated, or with commas.'
          default: []
          title: Label
        description: 'Only beats of these classes: repeated, or with commas.'
      - name: max_confidence
        in: query
        required: false
        schema:
          anyOf:
          - {type: number, maximum: 1, minimum: 0}
          - {type: 'null'}
          description: Only beats whose confidence is below this.
          title: Max Confidence
        description: Only beats whose confidence is below this.
      - name: family
        in: query
        required: false
        schema:
          anyOf:
          - {type: integer, minimum: 0}
          - {type: 'null'}
          description: Only the beats of this family.
          title: Family
        description: Only the beats of this family.
      - name: order
        in: query
        required: false
        schema:
          enum: [asc, desc]
          type: string
          description: By time.
          default: asc
          title: Order
        description: By time.
      - name: limit
        in: query
        required: false
        schema: {type: integer, maximum: 10000, minimum: 1, default: 1000, title: Limit}
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/BeatPage'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/corrections:
    get:
      summary: A job's corrections
      description: Those that were undone are gone.
      operationId: list_corrections
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Corrections'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
    post:
      summary: Correct a job
      description: One change, stored beside the model's own labels. Every later answer about the job
        has it.
      operationId: add_correction
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: Idempotency-Key
        in: header
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 255}
          - {type: 'null'}
          description: The same request with the same key gets its first answer again.
          title: Idempotency-Key
        description: The same request with the same key gets its first answer again.
      - name: If-Match
        in: header
        required: false
        schema:
          anyOf:
          - {type: string, pattern: '^(\*|(W/)?"\d{1,15}"|\d{1,15})$'}
          - {type: 'null'}
          description: The job's `revision`, as in "3". If it has moved on, the answer is 412.
          title: If-Match
        description: The job's `revision`, as in "3". If it has moved on, the answer is 412.
      responses:
        '201':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Correction'}
        '400': {$ref: '#/components/responses/Problem400'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '408': {$ref: '#/components/responses/Problem408'}
        '409': {$ref: '#/components/responses/Problem409'}
        '412': {$ref: '#/components/responses/Problem412'}
        '413': {$ref: '#/components/responses/Problem413'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
        '507': {$ref: '#/components/responses/Problem507'}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              discriminator:
                mapping: {add: '#/components/schemas/Add', add_episode: '#/components/schemas/AddEpisode',
                  add_statement: '#/components/schemas/AddStatement', comment: '#/components/schemas/Comment',
                  conclusion: '#/components/schemas/Conclusion', diary: '#/components/schemas/Diary',
                  dismiss: '#/components/schemas/Dismiss', mark_unreadable: '#/components/schemas/MarkUnreadable',
                  measure: '#/components/schemas/Measure', relabel: '#/components/schemas/Relabel', relabel_beats: '#/components/schemas/RelabelBeats',
                  relabel_family: '#/components/schemas/RelabelFamily', remove: '#/components/schemas/Remove',
                  remove_family: '#/components/schemas/RemoveFamily', rename_episode: '#/components/schemas/RenameEpisode',
                  retract: '#/components/schemas/Retract', strike_statement: '#/components/schemas/StrikeStatement',
                  strip: '#/components/schemas/PickStrip'}
                propertyName: action
              oneOf:
              - {$ref: '#/components/schemas/Relabel'}
              - {$ref: '#/components/schemas/RelabelBeats'}
              - {$ref: '#/components/schemas/Add'}
              - {$ref: '#/components/schemas/Remove'}
              - {$ref: '#/components/schemas/RelabelFamily'}
              - {$ref: '#/components/schemas/RemoveFamily'}
              - {$ref: '#/components/schemas/Dismiss'}
              - {$ref: '#/components/schemas/Comment'}
              - {$ref: '#/components/schemas/AddEpisode'}
              - {$ref: '#/components/schemas/RenameEpisode'}
              - {$ref: '#/components/schemas/MarkUnreadable'}
              - {$ref: '#/components/schemas/Conclusion'}
              - {$ref: '#/components/schemas/StrikeStatement'}
              - {$ref: '#/components/schemas/AddStatement'}
              - {$ref: '#/components/schemas/Diary'}
              - {$ref: '#/components/schemas/Measure'}
              - {$ref: '#/components/schemas/PickStrip'}
              - {$ref: '#/components/schemas/Retract'}
            example: {action: relabel, sample: 370, label: V}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/signal:
    get:
      summary: A stretch of a job's signal
      description: The leads that were analysed. Stretches that are fetched apart fit together.
      operationId: get_signal
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: start_s
        in: query
        required: false
        schema: {type: number, minimum: 0, default: 0, title: Start S}
      - name: end_s
        in: query
        required: false
        schema:
          anyOf:
          - {type: number}
          - {type: 'null'}
          description: 10 s after `start_s`, or up to 60 s.
          title: End S
        description: 10 s after `start_s`, or up to 60 s.
      - name: baseline
        in: query
        required: false
        schema:
          enum: [removed, kept]
          type: string
          description: It is removed by a 0.5 Hz high-pass filter without delay.
          default: removed
          title: Baseline
        description: It is removed by a 0.5 Hz high-pass filter without delay.
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Signal'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/disclosure:
    get:
      summary: Every beat of a span, as a PDF
      description: One lead at a minute a line, with the present corrections. It is no part of the report.
      operationId: get_disclosure
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: start_s
        in: query
        required: false
        schema: {type: number, minimum: 0, default: 0, title: Start S}
      - name: end_s
        in: query
        required: false
        schema:
          anyOf:
          - {type: number}
          - {type: 'null'}
          description: An hour after `start_s`, or up to 24.
          title: End S
        description: An hour after `start_s`, or up to 24.
      - name: lead
        in: query
        required: false
        schema:
          type: array
          items: {type: integer, minimum: 0, description: 'A place in `recording.leads`, from 0.'}
          maxItems: 1
          description: By default II, if there is one.
          default: []
          title: Lead
        description: By default II, if there is one.
      responses:
        '200':
          description: The PDF.
          content:
            application/pdf:
              schema: {type: string, format: binary}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/median-beats:
    get:
      summary: A 12-lead ECG's median beats
      description: Those that the interpretation rests on, with the spikes that they caused.
      operationId: get_median_beats
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/MedianBeats'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/trend:
    get:
      summary: A job's heart rate and beats over time
      description: Of the whole recording.
      operationId: get_trend
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: bins
        in: query
        required: false
        schema: {type: integer, maximum: 5000, minimum: 1, description: 'Fewer, if one would be under
            2 s.', default: 600, title: Bins}
        description: Fewer, if one would be under 2 s.
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Trend'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/poincare:
    get:
      summary: A job's Poincare plot
      description: Of the whole recording. An interval of over 3 s counts in the last cell.
      operationId: get_poincare
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Poincare'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/cycles:
    get:
      summary: The mean cycle of a stretch
      description: Measured now, from the corrected beats, whatever the job's `include` was.
      operationId: get_cycles
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: start_s
        in: query
        required: false
        schema: {type: number, minimum: 0, default: 0, title: Start S}
      - name: end_s
        in: query
        required: false
        schema:
          anyOf:
          - {type: number}
          - {type: 'null'}
          description: 300 s after `start_s`, or up to 600 s.
          title: End S
        description: 300 s after `start_s`, or up to 600 s.
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Cycles'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/families:
    get:
      summary: A job's beat families
      description: At most 20 groups of beats with a like reservoir state and timing.
      operationId: get_families
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: lead
        in: query
        required: false
        schema:
          type: array
          items: {type: integer, minimum: 0, description: 'A place in `recording.leads`, from 0.'}
          description: Repeated, or with commas. Else the first two.
          default: []
          title: Lead
        description: Repeated, or with commas. Else the first two.
      - name: overlays
        in: query
        required: false
        schema: {type: integer, maximum: 50, minimum: 1, description: The beats shown of each family.,
          default: 20, title: Overlays}
        description: The beats shown of each family.
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Families'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/beats/{sample}/lookalikes:
    get:
      summary: Beats that may need a beat's new label too
      description: There are none until `relabel` has given this beat a label. Nothing is changed.
      operationId: get_lookalikes
      parameters:
      - name: sample
        in: path
        required: true
        schema: {type: integer, title: Sample}
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: lead
        in: query
        required: false
        schema:
          type: array
          items: {type: integer, minimum: 0, description: 'A place in `recording.leads`, from 0.'}
          description: Repeated, or with commas. Else the first two.
          default: []
          title: Lead
        description: Repeated, or with commas. Else the first two.
      - name: overlays
        in: query
        required: false
        schema: {type: integer, maximum: 50, minimum: 1, description: The beats shown of each family.,
          default: 20, title: Overlays}
        description: The beats shown of each family.
      responses:
        '200':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Lookalikes'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/beats/{sample}/inspection:
    get:
      summary: How the network saw a beat
      description: Its spikes, simulated again, and the model's own probabilities.
      operationId: get_inspection
      parameters:
      - name: sample
        in: path
        required: true
        schema: {type: integer, title: Sample}
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: format
        in: query
        required: false
        schema:
          enum: [json, svg]
          type: string
          default: json
          title: Format
      - name: lead
        in: query
        required: false
        schema:
          type: array
          items: {type: integer, minimum: 0, description: 'A place in `recording.leads`, from 0.'}
          maxItems: 1
          description: The one lead of the picture. Else the clearest.
          default: []
          title: Lead
        description: The one lead of the picture. Else the clearest.
      responses:
        '200':
          description: The spikes, or a picture.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Inspection'}
            image/svg+xml:
              schema: {type: string}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/corrections/{correction_id}:
    delete:
      summary: Undo the last correction
      description: Only the last one can be undone, and then the one before it.
      operationId: undo_correction
      parameters:
      - name: correction_id
        in: path
        required: true
        schema: {type: string, title: Correction Id}
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: Idempotency-Key
        in: header
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 255}
          - {type: 'null'}
          description: The same request with the same key gets its first answer again.
          title: Idempotency-Key
        description: The same request with the same key gets its first answer again.
      - name: If-Match
        in: header
        required: false
        schema:
          anyOf:
          - {type: string, pattern: '^(\*|(W/)?"\d{1,15}"|\d{1,15})$'}
          - {type: 'null'}
          description: The job's `revision`, as in "3". If it has moved on, the answer is 412.
          title: If-Match
        description: The job's `revision`, as in "3". If it has moved on, the answer is 412.
      responses:
        '204': {description: Successful Response}
        '400': {$ref: '#/components/responses/Problem400'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '408': {$ref: '#/components/responses/Problem408'}
        '409': {$ref: '#/components/responses/Problem409'}
        '412': {$ref: '#/components/responses/Problem412'}
        '413': {$ref: '#/components/responses/Problem413'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
        '507': {$ref: '#/components/responses/Problem507'}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/signature:
    post:
      summary: Sign a job's report
      description: 'Freezes the report as it stands: the first time as final, and after that as corrected.'
      operationId: sign_job
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: Idempotency-Key
        in: header
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 255}
          - {type: 'null'}
          description: The same request with the same key gets its first answer again.
          title: Idempotency-Key
        description: The same request with the same key gets its first answer again.
      - name: If-Match
        in: header
        required: false
        schema:
          anyOf:
          - {type: string, pattern: '^(\*|(W/)?"\d{1,15}"|\d{1,15})$'}
          - {type: 'null'}
          description: The job's `revision`, as in "3". If it has moved on, the answer is 412.
          title: If-Match
        description: The job's `revision`, as in "3". If it has moved on, the answer is 412.
      responses:
        '201':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/JobView'}
        '400': {$ref: '#/components/responses/Problem400'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '408': {$ref: '#/components/responses/Problem408'}
        '409': {$ref: '#/components/responses/Problem409'}
        '412': {$ref: '#/components/responses/Problem412'}
        '413': {$ref: '#/components/responses/Problem413'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
        '507': {$ref: '#/components/responses/Problem507'}
      requestBody:
        required: false
        content:
          application/json:
            schema:
              additionalProperties: false
              properties:
                name:
                  anyOf:
                  - {maxLength: 80, type: string}
                  - {type: 'null'}
                  description: Only if the caller has no name.
                  title: Name
              title: _Signer
              type: object
            example: {name: Your name}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/reanalysis:
    post:
      summary: Read a job's files in another way
      description: The four options replace the job's. Its id, its references and its signed versions
        stay.
      operationId: reanalyse_job
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: sampling_rate_hz
        in: query
        required: false
        schema:
          anyOf:
          - {type: number}
          - {type: 'null'}
          description: 100 to 10000. Needed if the file states no rate; must agree if it does.
          title: Sampling Rate Hz
        description: 100 to 10000. Needed if the file states no rate; must agree if it does.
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
      - name: discard_corrections
        in: query
        required: false
        schema: {type: boolean, description: 'Needed if the job has corrections, which would not fit.',
          default: false, title: Discard Corrections}
        description: Needed if the job has corrections, which would not fit.
      - name: Idempotency-Key
        in: header
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 255}
          - {type: 'null'}
          description: The same request with the same key gets its first answer again.
          title: Idempotency-Key
        description: The same request with the same key gets its first answer again.
      - name: If-Match
        in: header
        required: false
        schema:
          anyOf:
          - {type: string, pattern: '^(\*|(W/)?"\d{1,15}"|\d{1,15})$'}
          - {type: 'null'}
          description: The job's `revision`, as in "3". If it has moved on, the answer is 412.
          title: If-Match
        description: The job's `revision`, as in "3". If it has moved on, the answer is 412.
      responses:
        '202':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/JobView'}
        '400': {$ref: '#/components/responses/Problem400'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '408': {$ref: '#/components/responses/Problem408'}
        '409': {$ref: '#/components/responses/Problem409'}
        '412': {$ref: '#/components/responses/Problem412'}
        '413': {$ref: '#/components/responses/Problem413'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
        '507': {$ref: '#/components/responses/Problem507'}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/deliveries:
    post:
      summary: Send a job's report, or send it again
      description: The newest version goes out at once, or as soon as there is one. So do later versions.
      operationId: deliver_job
      parameters:
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: Idempotency-Key
        in: header
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 255}
          - {type: 'null'}
          description: The same request with the same key gets its first answer again.
          title: Idempotency-Key
        description: The same request with the same key gets its first answer again.
      - name: If-Match
        in: header
        required: false
        schema:
          anyOf:
          - {type: string, pattern: '^(\*|(W/)?"\d{1,15}"|\d{1,15})$'}
          - {type: 'null'}
          description: The job's `revision`, as in "3". If it has moved on, the answer is 412.
          title: If-Match
        description: The job's `revision`, as in "3". If it has moved on, the answer is 412.
      responses:
        '202':
          description: Successful Response
          content:
            application/json:
              schema: {$ref: '#/components/schemas/DeliveryList'}
        '400': {$ref: '#/components/responses/Problem400'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '408': {$ref: '#/components/responses/Problem408'}
        '409': {$ref: '#/components/responses/Problem409'}
        '412': {$ref: '#/components/responses/Problem412'}
        '413': {$ref: '#/components/responses/Problem413'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
        '507': {$ref: '#/components/responses/Problem507'}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              additionalProperties: false
              properties:
                destination: {title: Destination, type: string}
              required: [destination]
              title: _DeliveryRequest
              type: object
            example: {destination: engine}
      security:
      - key: []
      - {}
  /v1/jobs/{id}/deliveries/{destination}:
    delete:
      summary: Give up sending a report
      description: Nothing more goes there. But if a withdrawal is failing, only that is given up.
      operationId: cancel_delivery
      parameters:
      - name: destination
        in: path
        required: true
        schema: {type: string, title: Destination}
      - name: id
        in: path
        required: true
        schema: {type: string, title: Id}
      - name: Idempotency-Key
        in: header
        required: false
        schema:
          anyOf:
          - {type: string, minLength: 1, maxLength: 255}
          - {type: 'null'}
          description: The same request with the same key gets its first answer again.
          title: Idempotency-Key
        description: The same request with the same key gets its first answer again.
      - name: If-Match
        in: header
        required: false
        schema:
          anyOf:
          - {type: string, pattern: '^(\*|(W/)?"\d{1,15}"|\d{1,15})$'}
          - {type: 'null'}
          description: The job's `revision`, as in "3". If it has moved on, the answer is 412.
          title: If-Match
        description: The job's `revision`, as in "3". If it has moved on, the answer is 412.
      responses:
        '204': {description: Successful Response}
        '400': {$ref: '#/components/responses/Problem400'}
        '401': {$ref: '#/components/responses/Problem401'}
        '403': {$ref: '#/components/responses/Problem403'}
        '404': {$ref: '#/components/responses/Problem404'}
        '408': {$ref: '#/components/responses/Problem408'}
        '409': {$ref: '#/components/responses/Problem409'}
        '412': {$ref: '#/components/responses/Problem412'}
        '413': {$ref: '#/components/responses/Problem413'}
        '422': {$ref: '#/components/responses/Problem422'}
        '500': {$ref: '#/components/responses/Problem500'}
        '503': {$ref: '#/components/responses/Problem503'}
        '507': {$ref: '#/components/responses/Problem507'}
      security:
      - key: []
      - {}
components:
  schemas:
    Add:
      properties:
        action: {type: string, const: add, title: Action}
        sample: {type: integer, exclusiveMaximum: 9007199254740992.0, minimum: 0.0, title: Sample, description: As
            in a beat.}
        label:
          type: string
          enum: ['N', S, V, F, Q]
          title: Label
      additionalProperties: false
      type: object
      required: [action, sample, label]
      title: Add
      description: Add a beat that the model missed.
    AddEpisode:
      properties:
        action: {type: string, const: add_episode, title: Action}
        kind:
          type: string
          enum: [ventricular_fibrillation, ventricular_tachycardia, wide_complex_tachycardia, pause, av_block_third_degree,
            st_elevation, av_block_second_degree, atrial_fibrillation, atrial_flutter, supraventricular_tachycardia,
            st_depression, long_qt, idioventricular_rhythm, ventricular_run, paced_rhythm, bradycardia,
            tachycardia, supraventricular_run, ventricular_couplet, bigeminy, trigeminy]
          title: Kind
        start_s: {type: number, minimum: 0.0, title: Start S}
        end_s: {type: number, title: End S}
      additionalProperties: false
      type: object
      required: [action, kind, start_s, end_s]
      title: AddEpisode
      description: Add a finding. It joins those of its kind that it overlaps.
    AddStatement:
      properties:
        action: {type: string, const: add_statement, title: Action}
        code:
          type: string
          enum: [st_elevation, arm_leads_reversed, pre_excitation, left_bundle_branch_block, ventricular_pacing,
            st_hidden, anterior_infarction, inferior_infarction, lateral_infarction, ischaemia, st_depression,
            long_qt, right_bundle_branch_block, conduction_delay, left_anterior_fascicular_block, left_posterior_fascicular_block,
            first_degree_av_block, left_ventricular_hypertrophy, right_ventricular_hypertrophy, left_atrial_enlargement,
            right_atrial_enlargement, st_t_abnormality, incomplete_right_bundle_branch_block, short_pr,
            left_axis_deviation, right_axis_deviation, low_voltage, abnormal_ecg, normal_ecg]
          title: Code
        text:
          anyOf:
          - {type: string, maxLength: 200}
          - {type: 'null'}
          title: Text
      additionalProperties: false
      type: object
      required: [action, code]
      title: AddStatement
      description: Add a statement to a 12-lead ECG. It replaces one of the same code.
    AmplitudeMoments:
      properties:
        count: {type: integer, title: Count}
        mean_mv:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Mean Mv
        variance_mv2:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Variance Mv2
      type: object
      required: [count, mean_mv, variance_mv2]
      title: AmplitudeMoments
      description: The mean and the unbiased variance of an amplitude. Null with fewer than two values.
    Analysis:
      properties:
        model: {$ref: '#/components/schemas/ModelInfo', description: Found the beats and gave the labels.}
        networks:
          additionalProperties: {$ref: '#/components/schemas/ModelInfo'}
          type: object
          title: Networks
          description: 'The other networks that made this result: `rhythm`, which can also change labels,
            `waves` and `twelve_lead`. A job stored by the first release has none.'
          default: {}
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
        interpretation:
          anyOf:
          - {$ref: '#/components/schemas/Interpretation'}
          - {type: 'null'}
          description: Only of a 12-lead ECG.
        comparison:
          anyOf:
          - {$ref: '#/components/schemas/Comparison'}
          - {type: 'null'}
          description: Only if the patient has an earlier 12-lead ECG.
        thresholds: {$ref: '#/components/schemas/Thresholds', description: By which the episodes were
            found.}
        unreadable:
          items: {$ref: '#/components/schemas/UnreadableSpan'}
          type: array
          title: Unreadable
        warnings:
          items: {$ref: '#/components/schemas/Notice'}
          type: array
          title: Warnings
        metrics: {$ref: '#/components/schemas/Metrics'}
        interval_trends:
          anyOf:
          - {$ref: '#/components/schemas/IntervalTrends'}
          - {type: 'null'}
          description: Only of 90 s or more.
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
        review:
          anyOf:
          - {$ref: '#/components/schemas/Review'}
          - {type: 'null'}
          description: Only if a job has corrections.
        references:
          anyOf:
          - {$ref: '#/components/schemas/References'}
          - {type: 'null'}
          description: Only if the caller gave any.
        report:
          anyOf:
          - {$ref: '#/components/schemas/ReportVersion'}
          - {type: 'null'}
          description: Only of a signed version.
      type: object
      required: [model, recording, beats, summary, episodes, thresholds, unreadable, warnings, metrics]
      title: Analysis
      description: Every beat of a recording, with its class.
    AuditTrail:
      properties:
        events:
          items: {$ref: '#/components/schemas/Event'}
          type: array
          title: Events
          description: The oldest first.
      type: object
      required: [events]
      title: AuditTrail
    Beat:
      properties:
        sample: {type: integer, title: Sample, description: 'At or near the QRS peak, in the signal as
            it was uploaded.'}
        time_s: {type: number, title: Time S}
        label:
          type: string
          enum: ['N', S, V, F, Q]
          title: Label
          description: 'AAMI class: Normal, Supraventricular, Ventricular, Fusion, or Q for paced.'
        symbol: {type: string, title: Symbol, description: 'The finer MIT-BIH beat type, always one of
            `label`''s class.'}
        confidence: {type: number, title: Confidence, description: The probability of `label`. From a
            published method it is only a score.}
        probabilities:
          additionalProperties: {type: number}
          propertyNames:
            enum: ['N', S, V, F, Q]
          type: object
          title: Probabilities
        waves:
          anyOf:
          - {$ref: '#/components/schemas/BeatWaves'}
          - {type: 'null'}
          description: Only with `include=waves`.
        votes:
          anyOf:
          - additionalProperties: {type: integer}
            type: object
          - {type: 'null'}
          title: Votes
          description: 'Only from `if320`: the readout neurons'' votes for each beat type.'
        correction:
          anyOf:
          - {$ref: '#/components/schemas/BeatCorrection'}
          - {type: 'null'}
          description: Only if a reviewer gave the label.
      type: object
      required: [sample, time_s, label, symbol, confidence, probabilities]
      title: Beat
      description: One heartbeat.
    BeatCorrection:
      properties:
        model_label:
          anyOf:
          - type: string
            enum: ['N', S, V, F, Q]
          - {type: 'null'}
          title: Model Label
          description: Null for a beat that the reviewer added.
      type: object
      required: [model_label]
      title: BeatCorrection
      description: A reviewer gave this beat its label, which then has the probability 1.
    BeatPage:
      properties:
        beats:
          items: {$ref: '#/components/schemas/Beat'}
          type: array
          title: Beats
        next:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Next
          description: The path and query of the next page, or null on the last.
      type: object
      required: [beats, next]
      title: BeatPage
    BeatWaves:
      properties:
        pr_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Pr Ms
          description: From the onset of P to the onset of QRS.
        qrs_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Qrs Ms
        qt_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Qt Ms
          description: From the onset of QRS to the end of T.
        qtc_bazett_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Qtc Bazett Ms
          description: QT over the square root of the RR before.
        qtc_fridericia_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Qtc Fridericia Ms
          description: QT over the cube root of the RR before.
        p:
          anyOf:
          - {$ref: '#/components/schemas/Wave'}
          - {type: 'null'}
        qrs:
          anyOf:
          - {$ref: '#/components/schemas/Qrs'}
          - {type: 'null'}
        t:
          anyOf:
          - {$ref: '#/components/schemas/Wave'}
          - {type: 'null'}
      type: object
      required: [pr_ms, qrs_ms, qt_ms, qtc_bazett_ms, qtc_fridericia_ms, p, qrs, t]
      title: BeatWaves
      description: The waves of one beat. A wave that is absent, or that cannot be measured, is null.
    Capabilities:
      properties:
        episode_kinds:
          additionalProperties: {$ref: '#/components/schemas/Kind'}
          type: object
          title: Episode Kinds
          description: The most urgent first.
        rhythms:
          additionalProperties: {$ref: '#/components/schemas/RhythmKind'}
          propertyNames:
            enum: [sinus, atrial_fibrillation, atrial_flutter, paced, other, undetermined, inconclusive]
          type: object
          title: Rhythms
          description: Each `summary.rhythm`.
        warnings:
          additionalProperties: {$ref: '#/components/schemas/WarningKind'}
          type: object
          title: Warnings
          description: By code, the most urgent first.
        statements:
          additionalProperties: {type: string}
          type: object
          title: Statements
          description: The name of each 12-lead statement's code.
        input_formats:
          additionalProperties: {type: string}
          type: object
          title: Input Formats
          description: The title of each `recording.format`.
        exports:
          additionalProperties: {type: string}
          type: object
          title: Exports
          description: The title of each `format`.
      type: object
      required: [episode_kinds, rhythms, warnings, statements, input_formats, exports]
      title: Capabilities
    Comment:
      properties:
        action: {type: string, const: comment, title: Action}
        text: {type: string, maxLength: 4000, title: Text}
      additionalProperties: false
      type: object
      required: [action, text]
      title: Comment
      description: The reader's comment. It takes the place of an earlier one, and may be empty.
    Comparison:
      properties:
        job_id:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Job Id
          description: Of the earlier ECG.
        recorded_at:
          anyOf:
          - {type: string, format: date-time}
          - {type: 'null'}
          title: Recorded At
          description: Of the earlier ECG.
        changes:
          items: {type: string}
          type: array
          title: Changes
          description: In sentences, the gravest first. Never empty.
        measurements:
          anyOf:
          - {$ref: '#/components/schemas/Measurements'}
          - {type: 'null'}
          description: Of the earlier ECG.
      type: object
      required: [changes, measurements]
      title: Comparison
      description: What has changed since an earlier 12-lead ECG of the same patient.
    Conclusion:
      properties:
        action: {type: string, const: conclusion, title: Action}
        text: {type: string, maxLength: 4000, title: Text}
        urgency:
          type: string
          enum: [critical, abnormal, inconclusive, normal]
          title: Urgency
      additionalProperties: false
      type: object
      required: [action, text, urgency]
      title: Conclusion
      description: The reader's conclusion and urgency, in place of the automatic ones or of earlier ones.
    ConclusionLine:
      properties:
        code: {type: string, title: Code, description: 'Of its episode, statement, warning or rhythm,
            or another word.'}
        text: {type: string, title: Text}
        urgency:
          type: string
          enum: [critical, abnormal, inconclusive, normal]
          title: Urgency
          description: '`normal` for a line that reports no abnormality.'
        time_s:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Time S
          description: The moment that the line names.
      type: object
      required: [code, text, urgency]
      title: ConclusionLine
      description: One finding of the conclusion, or what was not assessed.
    Correction:
      properties:
        id: {type: string, title: Id}
        created_at: {type: string, format: date-time, title: Created At}
        author:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Author
          description: Null if the caller has no name.
        change:
          oneOf:
          - {$ref: '#/components/schemas/Relabel'}
          - {$ref: '#/components/schemas/RelabelBeats'}
          - {$ref: '#/components/schemas/Add'}
          - {$ref: '#/components/schemas/Remove'}
          - {$ref: '#/components/schemas/RelabelFamily'}
          - {$ref: '#/components/schemas/RemoveFamily'}
          - {$ref: '#/components/schemas/Dismiss'}
          - {$ref: '#/components/schemas/Comment'}
          - {$ref: '#/components/schemas/AddEpisode'}
          - {$ref: '#/components/schemas/RenameEpisode'}
          - {$ref: '#/components/schemas/MarkUnreadable'}
          - {$ref: '#/components/schemas/Conclusion'}
          - {$ref: '#/components/schemas/StrikeStatement'}
          - {$ref: '#/components/schemas/AddStatement'}
          - {$ref: '#/components/schemas/Diary'}
          - {$ref: '#/components/schemas/Measure'}
          - {$ref: '#/components/schemas/PickStrip'}
          - {$ref: '#/components/schemas/Retract'}
          title: Change
          discriminator:
            propertyName: action
            mapping: {add: '#/components/schemas/Add', add_episode: '#/components/schemas/AddEpisode',
              add_statement: '#/components/schemas/AddStatement', comment: '#/components/schemas/Comment',
              conclusion: '#/components/schemas/Conclusion', diary: '#/components/schemas/Diary', dismiss: '#/components/schemas/Dismiss',
              mark_unreadable: '#/components/schemas/MarkUnreadable', measure: '#/components/schemas/Measure',
              relabel: '#/components/schemas/Relabel', relabel_beats: '#/components/schemas/RelabelBeats',
              relabel_family: '#/components/schemas/RelabelFamily', remove: '#/components/schemas/Remove',
              remove_family: '#/components/schemas/RemoveFamily', rename_episode: '#/components/schemas/RenameEpisode',
              retract: '#/components/schemas/Retract', strike_statement: '#/components/schemas/StrikeStatement',
              strip: '#/components/schemas/PickStrip'}
      type: object
      required: [id, created_at, change]
      title: Correction
      description: One change by a reviewer.
    Corrections:
      properties:
        format_version: {type: integer, title: Format Version, default: 1}
        corrections:
          items: {$ref: '#/components/schemas/Correction'}
          type: array
          title: Corrections
          description: The oldest first.
      type: object
      required: [corrections]
      title: Corrections
      description: A job's corrections.
    Cycle:
      properties:
        boundaries_s:
          items: {type: number}
          type: array
          title: Boundaries S
          description: The start of each zone, and the cycle's end.
        periods_ms:
          anyOf:
          - items: {type: number}
            type: array
          - {type: 'null'}
          title: Periods Ms
          description: 'The rhythm function T(t, 1) at each boundary: the time to the same boundary of
            the next cycle. It is linear between them. Null if the next cycle was left out.'
        duration_deviations_ms:
          items: {type: number}
          type: array
          title: Duration Deviations Ms
          description: By zone, from the representative.
      type: object
      required: [boundaries_s, periods_ms, duration_deviations_ms]
      title: Cycle
      description: One cycle of the recording.
    CycleSource:
      properties:
        start_s: {type: number, title: Start S}
        end_s: {type: number, title: End S}
        beats_found: {type: integer, title: Beats Found}
        beats_averaged: {type: integer, title: Beats Averaged, description: 'Those of the dominant shape,
            whole in every lead.'}
      type: object
      required: [start_s, end_s, beats_found, beats_averaged]
      title: CycleSource
      description: The part of the recording that was averaged.
    Cycles:
      properties:
        label:
          anyOf:
          - type: string
            enum: ['N', S, V, F, Q]
          - {type: 'null'}
          title: Label
          description: The commonest class. Only its cycles are counted.
        cycle_count: {type: integer, title: Cycle Count}
        phases_ms:
          items: {type: number}
          type: array
          title: Phases Ms
          description: Times in the mean cycle, from its start.
        zones:
          items: {$ref: '#/components/schemas/Zone'}
          type: array
          title: Zones
        leads:
          items: {$ref: '#/components/schemas/LeadCycle'}
          type: array
          title: Leads
          description: Those that are sound in enough cycles.
        representative:
          anyOf:
          - {$ref: '#/components/schemas/Cycle'}
          - {type: 'null'}
          description: The cycle nearest to the median durations.
        series:
          items: {$ref: '#/components/schemas/Cycle'}
          type: array
          title: Series
          description: The first 500 cycles.
      type: object
      required: [label, cycle_count, phases_ms, zones, leads, representative, series]
      title: Cycles
      description: Statistics of the usual cardiac cycle. The lists are empty if there are too few cycles.
    DecodedCycle:
      properties:
        model: {$ref: '#/components/schemas/ModelInfo'}
        sampling_rate_hz: {type: number, title: Sampling Rate Hz}
        units: {type: string, title: Units}
        qrs_sample: {type: integer, title: Qrs Sample, description: The index of the QRS complex's centre.}
        leads:
          additionalProperties:
            items: {type: number}
            type: array
          type: object
          title: Leads
      type: object
      required: [model, sampling_rate_hz, units, qrs_sample, leads]
      title: DecodedCycle
      description: The averaged cycle, as the model rebuilds it from the values.
    Deflection:
      properties:
        peak_s: {type: number, title: Peak S}
        amplitude_mv: {type: number, title: Amplitude Mv, description: 'From the level before the QRS,
            in `summary.median_intervals.amplitude_lead`.'}
      type: object
      required: [peak_s, amplitude_mv]
      title: Deflection
      description: A Q, R or S wave.
    Delivery:
      properties:
        id:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Id
          description: The same in every attempt. Null while `waiting`.
        destination: {type: string, title: Destination}
        kind:
          type: string
          enum: [report, withdrawal]
          title: Kind
          default: report
        version:
          anyOf:
          - {type: integer}
          - {type: 'null'}
          title: Version
          description: 0 is the preliminary report. Null while `waiting`.
        state:
          type: string
          enum: [waiting, blocked, sending, retrying, delivered, failed, cancelled]
          title: State
          description: '`waiting` for the analysis or a signature, `blocked` while the patient is in doubt.
            `failed` needs a person: it is not tried again.'
        attempts: {type: integer, title: Attempts, default: 0}
        error:
          anyOf:
          - {$ref: '#/components/schemas/Failure'}
          - {type: 'null'}
          description: Of the last attempt, or the hold.
        due_at:
          anyOf:
          - {type: string, format: date-time}
          - {type: 'null'}
          title: Due At
          description: Since when it should go out.
        updated_at: {type: string, format: date-time, title: Updated At}
        next_attempt_at:
          anyOf:
          - {type: string, format: date-time}
          - {type: 'null'}
          title: Next Attempt At
      type: object
      required: [id, destination, version, state, updated_at]
      title: Delivery
      description: One version of a job's report, or its withdrawal, for one destination.
    DeliveryList:
      properties:
        deliveries:
          items: {$ref: '#/components/schemas/Delivery'}
          type: array
          title: Deliveries
      type: object
      required: [deliveries]
      title: DeliveryList
    Destination:
      properties:
        name: {type: string, title: Name, description: For `deliver_to`.}
        kind: {type: string, title: Kind, description: 'webhook, mllp, fhir or dicom.'}
        'on':
          type: string
          enum: [done, signed]
          title: 'On'
          description: '`signed` gets no preliminary report.'
      type: object
      required: [name, kind, 'on']
      title: Destination
    DestinationList:
      properties:
        destinations:
          items: {$ref: '#/components/schemas/Destination'}
          type: array
          title: Destinations
      type: object
      required: [destinations]
      title: DestinationList
    Diary:
      properties:
        action: {type: string, const: diary, title: Action}
        time_s: {type: number, minimum: 0.0, title: Time S}
        text: {type: string, maxLength: 200, title: Text}
      additionalProperties: false
      type: object
      required: [action, time_s, text]
      title: Diary
      description: An event in the patient's diary.
    DiaryEvent:
      properties:
        id: {type: string, title: Id, description: Of the correction that made it.}
        time_s: {type: number, title: Time S}
        text: {type: string, title: Text}
        heart_rate_bpm:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Heart Rate Bpm
        episodes:
          items:
            type: string
            enum: [ventricular_fibrillation, ventricular_tachycardia, wide_complex_tachycardia, pause,
              av_block_third_degree, st_elevation, av_block_second_degree, atrial_fibrillation, atrial_flutter,
              supraventricular_tachycardia, st_depression, long_qt, idioventricular_rhythm, ventricular_run,
              paced_rhythm, bradycardia, tachycardia, supraventricular_run, ventricular_couplet, bigeminy,
              trigeminy]
          type: array
          title: Episodes
        counts:
          additionalProperties: {type: integer}
          propertyNames:
            enum: ['N', S, V, F, Q]
          type: object
          title: Counts
          description: The beats of each class that occurs.
          default: {}
        rr_ms:
          anyOf:
          - prefixItems:
            - {type: integer}
            - {type: integer}
            type: array
            maxItems: 2
            minItems: 2
          - {type: 'null'}
          title: Rr Ms
          description: The shortest and the longest interval.
        unreadable_s: {type: number, title: Unreadable S, description: Of that minute., default: 0.0}
      type: object
      required: [id, time_s, text, heart_rate_bpm, episodes]
      title: DiaryEvent
      description: What the patient noted, and the rhythm from 30 s before it to 30 s after.
    Dismiss:
      properties:
        action: {type: string, const: dismiss, title: Action}
        kind:
          type: string
          enum: [ventricular_fibrillation, ventricular_tachycardia, wide_complex_tachycardia, av_block_third_degree,
            st_elevation, av_block_second_degree, atrial_fibrillation, atrial_flutter, supraventricular_tachycardia,
            st_depression, long_qt]
          title: Kind
        start_s: {type: number, title: Start S}
        end_s: {type: number, title: End S}
      additionalProperties: false
      type: object
      required: [action, kind, start_s, end_s]
      title: Dismiss
      description: Reject an episode that was read from the signal, and so does not follow the labels.
    Encoding:
      properties:
        model: {$ref: '#/components/schemas/ModelInfo'}
        recording: {$ref: '#/components/schemas/RecordingInfo'}
        cycle: {$ref: '#/components/schemas/CycleSource'}
        values:
          items: {type: number}
          type: array
          maxItems: 240
          minItems: 240
          title: Values
          description: 160 latent values, then 80 that are the model's own and the same for every recording.
        reconstruction_error: {$ref: '#/components/schemas/ReconstructionError'}
        probabilities:
          additionalProperties: {type: number}
          type: object
          title: Probabilities
          description: Of each class. An ECG may have several, so they do not add up to 1.
        thresholds:
          additionalProperties: {type: number}
          type: object
          title: Thresholds
          description: The probability that 96% of validation records without the class stay under.
        warnings:
          items: {$ref: '#/components/schemas/Notice'}
          type: array
          title: Warnings
      type: object
      required: [model, recording, cycle, values, reconstruction_error, probabilities, thresholds, warnings]
      title: Encoding
      description: A 12-lead ECG as the values that stand for its averaged cycle.
    Episode:
      properties:
        kind:
          type: string
          enum: [ventricular_fibrillation, ventricular_tachycardia, wide_complex_tachycardia, pause, av_block_third_degree,
            st_elevation, av_block_second_degree, atrial_fibrillation, atrial_flutter, supraventricular_tachycardia,
            st_depression, long_qt, idioventricular_rhythm, ventricular_run, paced_rhythm, bradycardia,
            tachycardia, supraventricular_run, ventricular_couplet, bigeminy, trigeminy]
          title: Kind
          description: '`ventricular_fibrillation` includes flutter.'
        start_s: {type: number, title: Start S}
        end_s: {type: number, title: End S}
        beat_count: {type: integer, title: Beat Count, description: 0 in a pause and in ventricular fibrillation.}
        heart_rate_bpm:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Heart Rate Bpm
          description: The mean. Null where there are no beats.
        sustained:
          anyOf:
          - {type: boolean}
          - {type: 'null'}
          title: Sustained
          description: 'Of ventricular and supraventricular tachycardia: whether it lasts 30 s. Absent
            from a shorter one whose start or end was not seen.'
        morphology:
          anyOf:
          - type: string
            enum: [monomorphic, polymorphic]
          - {type: 'null'}
          title: Morphology
          description: 'Of ventricular tachycardia: whether its beats have one shape or many.'
        may_be:
          anyOf:
          - type: string
            enum: [ventricular_fibrillation, ventricular_tachycardia, wide_complex_tachycardia, pause,
              av_block_third_degree, st_elevation, av_block_second_degree, atrial_fibrillation, atrial_flutter,
              supraventricular_tachycardia, st_depression, long_qt, idioventricular_rhythm, ventricular_run,
              paced_rhythm, bradycardia, tachycardia, supraventricular_run, ventricular_couplet, bigeminy,
              trigeminy]
          - {type: 'null'}
          title: May Be
          description: A kind that it cannot be told apart from.
        leads:
          anyOf:
          - items: {type: string}
            type: array
          - {type: 'null'}
          title: Leads
          description: 'Of ST elevation and depression: where it is seen.'
        st_shift_mv:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: St Shift Mv
          description: Its largest shift from the patient's own ST level.
        qtc_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Qtc Ms
          description: 'Of long QT: the longest QTc, by Fridericia.'
      type: object
      required: [kind, start_s, end_s, beat_count, heart_rate_bpm]
      title: Episode
      description: A stretch of one rhythm. Episodes of different kinds may overlap.
    EpisodeTotal:
      properties:
        count: {type: integer, title: Count}
        duration_s: {type: number, title: Duration S, description: Less the unreadable time within them.}
        longest_s: {type: number, title: Longest S}
        burden_percent: {type: number, title: Burden Percent, description: Of the analysable time.}
        fastest_bpm:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Fastest Bpm
          description: 'Of a fast rhythm: the highest mean of an episode. Of atrial fibrillation: the
            highest average over eight intervals.'
        fastest_start_s:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Fastest Start S
          description: Of that episode.
        sustained_count:
          anyOf:
          - {type: integer}
          - {type: 'null'}
          title: Sustained Count
          description: The episodes that are `sustained`.
      type: object
      required: [count, duration_s, longest_s, burden_percent]
      title: EpisodeTotal
      description: All episodes of one kind.
    Event:
      properties:
        format_version: {type: integer, title: Format Version, default: 1}
        at:
          anyOf:
          - {type: string, format: date-time}
          - {type: 'null'}
          title: At
          description: Null only if the entry is `unreadable`.
        action: {type: string, title: Action, description: 'Such as uploaded, opened, corrected, signed
            or deleted.'}
        actor: {type: string, title: Actor, description: 'A name, or else `actor_id`.'}
        actor_id: {type: string, title: Actor Id, description: 'The start of a key''s hash, or a token''s
            subject.'}
        detail:
          additionalProperties:
            anyOf:
            - {type: string}
            - {type: integer}
            - {type: number}
            - {type: boolean}
            - items: {type: string}
              type: array
            - {type: 'null'}
          type: object
          title: Detail
        revision:
          anyOf:
          - {type: integer}
          - {type: 'null'}
          title: Revision
          description: The one that it made, if it changed the job.
      type: object
      required: [at, action, actor, actor_id, detail, revision]
      title: Event
      description: One entry of a job's audit trail.
    Failure:
      properties:
        code: {type: string, title: Code, description: As in a problem document.}
        detail: {type: string, title: Detail, description: 'The cause and the cure, for people. It may
            quote the input.'}
      type: object
      required: [code, detail]
      title: Failure
      description: Why a job or a delivery failed, or why a delivery is held.
    Families:
      properties:
        times_ms:
          items: {type: number}
          type: array
          title: Times Ms
          description: Of an overlay's values, from the QRS peak.
        families:
          items: {$ref: '#/components/schemas/Family'}
          type: array
          title: Families
          description: By the model's class, and the largest first.
      type: object
      required: [times_ms, families]
      title: Families
    Family:
      properties:
        id: {type: integer, title: Id}
        label:
          anyOf:
          - type: string
            enum: ['N', S, V, F, Q]
          - {type: 'null'}
          title: Label
          description: Null if the reviewer removed its beats.
        model_label:
          type: string
          enum: ['N', S, V, F, Q]
          title: Model Label
        corrected: {type: boolean, title: Corrected}
        beat_count: {type: integer, title: Beat Count}
        confidence: {type: number, title: Confidence, description: 'The model''s, on average.'}
        interval_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Interval Ms
          description: The median RR interval before its beats.
        central_sample: {type: integer, title: Central Sample, description: The beat that is most like
            the others.}
        central_time_s: {type: number, title: Central Time S}
        overlays:
          items: {$ref: '#/components/schemas/LeadOverlay'}
          type: array
          title: Overlays
      type: object
      required: [id, label, model_label, corrected, beat_count, confidence, interval_ms, central_sample,
        central_time_s, overlays]
      title: Family
      description: Beats that the network saw alike. A beat that is corrected on its own leaves its family.
    FibrillationRate:
      properties:
        min: {type: number, title: Min}
        mean: {type: number, title: Mean}
        max: {type: number, title: Max}
        min_time_s: {type: number, title: Min Time S, description: The middle of the slowest intervals.}
        max_time_s: {type: number, title: Max Time S, description: The middle of the fastest intervals.}
        distribution:
          items: {$ref: '#/components/schemas/RateBin'}
          type: array
          title: Distribution
      type: object
      required: [min, mean, max, min_time_s, max_time_s, distribution]
      title: FibrillationRate
      description: The ventricular rate in atrial fibrillation.
    Figures:
      properties:
        split:
          type: string
          enum: [by_patient, by_beat]
          title: Split
          description: '`by_patient`: this very model, on records that it was not trained on. `by_beat`:
            the same recipe fitted again, and tested on other beats of the same patients, which says nothing
            about new ones.'
        test_set: {type: string, title: Test Set}
        beat_count: {type: integer, title: Beat Count}
        scores_percent:
          additionalProperties:
            anyOf:
            - {type: number}
            - {type: 'null'}
          type: object
          title: Scores Percent
          description: Null where nothing was counted.
      type: object
      required: [split, test_set, beat_count, scores_percent]
      title: Figures
      description: The scores of one test.
    Finding:
      properties:
        id: {type: string, title: Id, description: Of the correction that made it.}
        kind:
          type: string
          enum: [ventricular_fibrillation, ventricular_tachycardia, wide_complex_tachycardia, pause, av_block_third_degree,
            st_elevation, av_block_second_degree, atrial_fibrillation, atrial_flutter, supraventricular_tachycardia,
            st_depression, long_qt, idioventricular_rhythm, ventricular_run, paced_rhythm, bradycardia,
            tachycardia, supraventricular_run, ventricular_couplet, bigeminy, trigeminy]
          title: Kind
        start_s: {type: number, title: Start S}
        end_s: {type: number, title: End S}
        renamed_from:
          anyOf:
          - type: string
            enum: [ventricular_fibrillation, ventricular_tachycardia, wide_complex_tachycardia, pause,
              av_block_third_degree, st_elevation, av_block_second_degree, atrial_fibrillation, atrial_flutter,
              supraventricular_tachycardia, st_depression, long_qt, idioventricular_rhythm, ventricular_run,
              paced_rhythm, bradycardia, tachycardia, supraventricular_run, ventricular_couplet, bigeminy,
              trigeminy]
          - {type: 'null'}
          title: Renamed From
      type: object
      required: [id, kind, start_s, end_s, renamed_from]
      title: Finding
      description: An episode that a reviewer added or renamed. It is among `episodes` too.
    Flag:
      properties:
        beat_count: {type: integer, title: Beat Count}
        span_count: {type: integer, title: Span Count}
        spans:
          items: {$ref: '#/components/schemas/Stretch'}
          type: array
          title: Spans
          description: The first 1000 runs of such beats.
      type: object
      required: [beat_count, span_count, spans]
      title: Flag
      description: The beats whose variability suggests one finding.
    Flags:
      properties:
        extrasystole: {$ref: '#/components/schemas/Flag'}
        atrial_fibrillation: {$ref: '#/components/schemas/Flag'}
        ventricular_tachycardia: {$ref: '#/components/schemas/Flag'}
      type: object
      required: [extrasystole, atrial_fibrillation, ventricular_tachycardia]
      title: Flags
      description: A quick screen from the waves alone. Beat labels and `episodes` are the more accurate.
    GravestFinding:
      properties:
        code: {type: string, title: Code, description: That of the first of `summary.conclusion_lines`.}
        title: {type: string, title: Title}
      type: object
      required: [code, title]
      title: GravestFinding
      description: What gives a job its urgency.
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
        min_time_s: {type: number, title: Min Time S, description: The middle of the slowest intervals.}
        max_time_s: {type: number, title: Max Time S, description: The middle of the fastest intervals.}
      type: object
      required: [min, mean, max, min_time_s, max_time_s]
      title: HeartRate
      description: Beats a minute. The extremes are averages over eight intervals in a row.
    HeartRateVariability:
      properties:
        interval_count: {type: integer, title: Interval Count}
        mean_nn_ms: {type: number, title: Mean Nn Ms}
        sdnn_ms: {type: number, title: Sdnn Ms}
        rmssd_ms: {type: number, title: Rmssd Ms}
        pnn50_percent: {type: number, title: Pnn50 Percent}
        lf_ms2:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Lf Ms2
          description: Power at 0.04 to 0.15 Hz. Null if too short.
        hf_ms2:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Hf Ms2
          description: Power at 0.15 to 0.4 Hz. Null if too short.
        lf_hf_ratio:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Lf Hf Ratio
        sdann_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Sdann Ms
          description: The deviation of five-minute means. Null if too short.
        triangular_index:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Triangular Index
          description: All intervals over those in the fullest bin. Null if too short.
      type: object
      required: [interval_count, mean_nn_ms, sdnn_ms, rmssd_ms, pnn50_percent, lf_ms2, hf_ms2, lf_hf_ratio]
      title: HeartRateVariability
      description: From the intervals between two normal beats, outside atrial fibrillation.
    Hour:
      properties:
        analysable_s: {type: number, title: Analysable S}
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
        episode_counts:
          additionalProperties: {type: integer}
          propertyNames:
            enum: [ventricular_fibrillation, ventricular_tachycardia, wide_complex_tachycardia, pause,
              av_block_third_degree, st_elevation, av_block_second_degree, atrial_fibrillation, atrial_flutter,
              supraventricular_tachycardia, st_depression, long_qt, idioventricular_rhythm, ventricular_run,
              paced_rhythm, bradycardia, tachycardia, supraventricular_run, ventricular_couplet, bigeminy,
              trigeminy]
          type: object
          title: Episode Counts
          description: Those that begin in it.
        atrial_fibrillation_s: {type: number, title: Atrial Fibrillation S}
        longest_pause_s:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Longest Pause S
          description: Of those that reach into it, at its whole length.
        start_s: {type: number, title: Start S}
        end_s: {type: number, title: End S}
      type: object
      required: [analysable_s, beat_count, counts, heart_rate_bpm, episode_counts, atrial_fibrillation_s,
        start_s, end_s]
      title: Hour
      description: An hour counted from the start of the recording. The last one may be shorter.
    Inspection:
      properties:
        model: {$ref: '#/components/schemas/ModelInfo'}
        sample: {type: integer, title: Sample}
        time_s: {type: number, title: Time S}
        label:
          type: string
          enum: ['N', S, V, F, Q]
          title: Label
        probabilities:
          additionalProperties: {type: number}
          propertyNames:
            enum: ['N', S, V, F, Q]
          type: object
          title: Probabilities
        s_odds_factor: {type: number, title: S Odds Factor, description: '`probabilities` have the network''s
            odds of S against N times this. It is under 1 where the rhythm looks like atrial fibrillation.'}
        times_ms:
          items: {type: number}
          type: array
          title: Times Ms
          description: Of each step, from the middle of the QRS.
        inhibitory_neurons:
          items: {type: integer}
          type: array
          title: Inhibitory Neurons
        leads:
          items: {$ref: '#/components/schemas/LeadActivity'}
          type: array
          title: Leads
          description: Those without a fault at this beat.
      type: object
      required: [model, sample, time_s, label, probabilities, s_odds_factor, times_ms, inhibitory_neurons,
        leads]
      title: Inspection
      description: How the network saw one beat, whatever a reviewer has made of it since.
    Interpretation:
      properties:
        urgency:
          type: string
          enum: [critical, abnormal, normal, inconclusive]
          title: Urgency
          description: Of the statements alone. `summary.urgency` takes in the rhythm too.
        statements:
          items: {$ref: '#/components/schemas/Statement'}
          type: array
          title: Statements
          description: The gravest come first.
        withheld:
          anyOf:
          - {$ref: '#/components/schemas/Withheld'}
          - {type: 'null'}
          description: Only if the ECG was not wholly assessed.
        measurements:
          anyOf:
          - {$ref: '#/components/schemas/Measurements'}
          - {type: 'null'}
        classes:
          additionalProperties: {type: number}
          type: object
          title: Classes
          description: The probabilities of NORM, MI, STTC, CD and HYP, if the network ran.
        probabilities:
          additionalProperties: {type: number}
          type: object
          title: Probabilities
          description: Of each of the 71 codes of PTB-XL. Empty if the network did not run.
        start_s: {type: number, title: Start S, description: Of the stretch that was read.}
        end_s: {type: number, title: End S}
        beat_count: {type: integer, title: Beat Count, description: The beats that make up the median
            beat.}
      type: object
      required: [urgency, statements, measurements, classes, probabilities, start_s, end_s, beat_count]
      title: Interpretation
      description: What the shape of the waves in twelve leads shows.
    IntervalFinding:
      properties:
        code:
          type: string
          enum: [long_pr, wide_qrs, long_qtc]
          title: Code
        value_ms: {type: number, title: Value Ms, description: QTc is by Fridericia.}
        limit_ms: {type: number, title: Limit Ms}
      type: object
      required: [code, value_ms, limit_ms]
      title: IntervalFinding
      description: A median interval of the conducted beats that is beyond its limit.
    IntervalTrends:
      properties:
        step_s: {type: number, title: Step S}
        pr_ms:
          items:
            anyOf:
            - {type: integer}
            - {type: 'null'}
          type: array
          title: Pr Ms
        qrs_ms:
          items:
            anyOf:
            - {type: integer}
            - {type: 'null'}
          type: array
          title: Qrs Ms
        qt_ms:
          items:
            anyOf:
            - {type: integer}
            - {type: 'null'}
          type: array
          title: Qt Ms
        qtc_ms:
          items:
            anyOf:
            - {type: integer}
            - {type: 'null'}
          type: array
          title: Qtc Ms
          description: By Fridericia.
        st_mv:
          additionalProperties:
            items:
              anyOf:
              - {type: number}
              - {type: 'null'}
            type: array
          type: object
          title: St Mv
          description: 'By lead: the level 60 ms after the QRS, from that of the PR segment.'
      type: object
      required: [step_s, pr_ms, qrs_ms, qt_ms, qtc_ms, st_mv]
      title: IntervalTrends
      description: Value i is of the time from i * `step_s` on. Up to five steps share their intervals.
    JobList:
      properties:
        jobs:
          items: {$ref: '#/components/schemas/JobView'}
          type: array
          title: Jobs
        next:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Next
          description: The path and query of the next page, or null on the last.
      type: object
      required: [jobs, next]
      title: JobList
    JobView:
      properties:
        id: {type: string, title: Id}
        status:
          type: string
          enum: [queued, running, done, failed]
          title: Status
        progress: {type: number, maximum: 1.0, minimum: 0.0, title: Progress, description: '1 when, and
            only when, the job is done.'}
        error:
          anyOf:
          - {$ref: '#/components/schemas/Failure'}
          - {type: 'null'}
          description: Null unless the job failed.
        created_at: {type: string, format: date-time, title: Created At}
        finished_at:
          anyOf:
          - {type: string, format: date-time}
          - {type: 'null'}
          title: Finished At
        expires_at:
          anyOf:
          - {type: string, format: date-time}
          - {type: 'null'}
          title: Expires At
          description: When signal and result will be deleted. Null if the job is kept.
        file_names:
          items: {type: string}
          type: array
          title: File Names
          description: As they were sent. A raw body's is empty.
        size_bytes: {type: integer, title: Size Bytes, description: Of the uploaded files.}
        model: {type: string, title: Model}
        format:
          type: string
          enum: [json, csv, wfdb, fhir, hl7, pdf]
          title: Format
        include:
          items:
            type: string
            enum: [waves, variability, cycles]
          type: array
          title: Include
        references: {additionalProperties: true, type: object, title: References, description: 'As they
            are now, such as `order_id`.'}
        start_time:
          anyOf:
          - {type: string, pattern: '^\d{4}-\d\d-\d\d[T ]\d\d:\d\d'}
          - {type: 'null'}
          title: Start Time
          description: The one that a caller gave.
        read_options: {$ref: '#/components/schemas/ReadOptions'}
        recording_name: {type: string, title: Recording Name, description: The file that the recording
            is named after.}
        source:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Source
          description: '`listener` or `folders.NAME`, unless it came by HTTP.'
        urgency:
          anyOf:
          - type: string
            enum: [critical, abnormal, inconclusive, normal]
          - {type: 'null'}
          title: Urgency
          description: It follows corrections. Null unless it is done.
        gravest_finding:
          anyOf:
          - {$ref: '#/components/schemas/GravestFinding'}
          - {type: 'null'}
        unread: {type: boolean, title: Unread, description: 'It has ended, and no reviewer has opened
            it.'}
        allowed:
          items:
            type: string
            enum: [edit, edit_patient, settle, correct, hand_over, sign, reanalyse, delete, deliver, resume_delivery,
              cancel_delivery]
          type: array
          title: Allowed
          description: What the caller may do to it now.
        state:
          type: string
          enum: [analysing, needs_input, failed, new, in_review, reviewed, signed, amended]
          title: State
          description: Its place in the worklist.
        revision: {type: integer, title: Revision, description: Every change raises it. Send it as If-Match.}
        changed_by:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Changed By
          description: Who made the last change, if they have a name.
        patient_mismatch: {type: boolean, title: Patient Mismatch, description: True until a person has
            settled it.}
        signatures:
          items: {$ref: '#/components/schemas/Signature'}
          type: array
          title: Signatures
        deliveries:
          items: {$ref: '#/components/schemas/Delivery'}
          type: array
          title: Deliveries
          description: Each destination's, the oldest first.
          default: []
        file_patient:
          anyOf:
          - {$ref: '#/components/schemas/References'}
          - {type: 'null'}
          description: 'Only with `identity=file`: the file''s patient.'
      type: object
      required: [id, status, progress, error, created_at, finished_at, expires_at, file_names, size_bytes,
        model, format, include, references, start_time, read_options, recording_name, source, urgency,
        gravest_finding, unread, allowed, state, revision, changed_by, patient_mismatch, signatures]
      title: JobView
      description: A job, and how far it is.
    Kind:
      properties:
        name: {type: string, title: Name}
        urgency:
          type: string
          enum: [high, medium, low]
          title: Urgency
        snomed:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Snomed
        wfdb_rhythm:
          anyOf:
          - prefixItems:
            - {type: integer}
            - {type: string}
            type: array
            maxItems: 2
            minItems: 2
          - {type: 'null'}
          title: Wfdb Rhythm
        rhythm:
          anyOf:
          - type: string
            enum: [sinus, atrial_fibrillation, atrial_flutter, paced, other, undetermined, inconclusive]
          - {type: 'null'}
          title: Rhythm
        dismissible: {type: boolean, title: Dismissible, default: false}
        gradual: {type: boolean, title: Gradual, default: false}
        includes: {type: string, title: Includes, default: ''}
        colour: {type: string, title: Colour, default: ''}
      type: object
      required: [name, urgency]
      title: Kind
      description: A kind of episode.
    LeadActivity:
      properties:
        lead: {type: integer, title: Lead, description: 'Its place in `recording.leads`, from 0.'}
        name: {type: string, title: Name}
        weight: {type: number, title: Weight, description: How clear the lead is. The weights add up to
            1.}
        inverted: {type: boolean, title: Inverted, description: 'The signals are upside down, so the usual
            QRS points up.'}
        modulations:
          items: {$ref: '#/components/schemas/Modulation'}
          type: array
          title: Modulations
        raster:
          items:
            items: {type: integer}
            type: array
          type: array
          title: Raster
          description: For each neuron, the steps at which it fired.
      type: object
      required: [lead, name, weight, inverted, modulations, raster]
      title: LeadActivity
      description: The network's response to a beat in one lead.
    LeadCycle:
      properties:
        lead: {type: string, title: Lead}
        mean_mv:
          items: {type: number}
          type: array
          title: Mean Mv
          description: The mean cycle. It is 0 where the QRS begins.
        variance_mv2:
          items: {type: number}
          type: array
          title: Variance Mv2
          description: Also the variance of the deviations from the mean cycle, whose mean is 0.
        change_mean_mv:
          anyOf:
          - items: {type: number}
            type: array
          - {type: 'null'}
          title: Change Mean Mv
          description: Of the deviations from the cycle before. Null if too few cycles adjoin.
        change_variance_mv2:
          anyOf:
          - items: {type: number}
            type: array
          - {type: 'null'}
          title: Change Variance Mv2
        whole: {$ref: '#/components/schemas/ZoneAmplitudes'}
        zones:
          additionalProperties: {$ref: '#/components/schemas/ZoneAmplitudes'}
          propertyNames:
            enum: [P, PQ, QRS, ST, T, TP, TQ]
          type: object
          title: Zones
      type: object
      required: [lead, mean_mv, variance_mv2, change_mean_mv, change_variance_mv2, whole, zones]
      title: LeadCycle
      description: One lead's statistics, with a value for each of `phases_ms`.
    LeadOverlay:
      properties:
        name: {type: string, title: Name}
        beats_mv:
          items:
            items:
              anyOf:
              - {type: number}
              - {type: 'null'}
            type: array
          type: array
          title: Beats Mv
          description: The central beat, then others from the nearest to the farthest.
      type: object
      required: [name, beats_mv]
      title: LeadOverlay
    LeadSignal:
      properties:
        name: {type: string, title: Name}
        samples_mv:
          items:
            anyOf:
            - {type: number}
            - {type: 'null'}
          type: array
          title: Samples Mv
          description: Null is a missing sample.
      type: object
      required: [name, samples_mv]
      title: LeadSignal
    Lookalikes:
      properties:
        samples:
          items: {type: integer}
          type: array
          title: Samples
          description: For `relabel_beats`. The most alike comes first.
        counts:
          additionalProperties: {type: integer}
          propertyNames:
            enum: ['N', S, V, F, Q]
          type: object
          title: Counts
          description: By the label that they have now.
        times_ms:
          items: {type: number}
          type: array
          title: Times Ms
          description: Of an overlay's values, from the QRS peak.
        overlays:
          items: {$ref: '#/components/schemas/LeadOverlay'}
          type: array
          title: Overlays
          description: The labelled beat is the central one.
      type: object
      required: [samples, counts, times_ms, overlays]
      title: Lookalikes
      description: Beats that the network saw like one that a reviewer labelled, and that have another
        label.
    MarkUnreadable:
      properties:
        action: {type: string, const: mark_unreadable, title: Action}
        start_s: {type: number, minimum: 0.0, title: Start S}
        end_s: {type: number, title: End S}
      additionalProperties: false
      type: object
      required: [action, start_s, end_s]
      title: MarkUnreadable
      description: Call a stretch artefact. The beats within it go, and those at its very ends stay.
    MarkedSpan:
      properties:
        id: {type: string, title: Id, description: Of the correction that made it.}
        start_s: {type: number, title: Start S}
        end_s: {type: number, title: End S}
      type: object
      required: [id, start_s, end_s]
      title: MarkedSpan
      description: A stretch that a reviewer marked as unreadable.
    Me:
      properties:
        name:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Name
          description: Null with a plain key, or without keys.
        team:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Team
        role:
          type: string
          enum: [send, review, sign]
          title: Role
        sign_in:
          type: string
          enum: [none, key, oidc]
          title: Sign In
      type: object
      required: [name, team, role, sign_in]
      title: Me
      description: Whom the service takes the caller for.
    Measure:
      properties:
        action: {type: string, const: measure, title: Action}
        start_s: {type: number, minimum: 0.0, title: Start S}
        end_s: {type: number, title: End S}
        lead:
          anyOf:
          - {type: integer, minimum: 0.0}
          - {type: 'null'}
          title: Lead
          description: A place in `recording.leads`.
        name:
          anyOf:
          - {type: string, maxLength: 40}
          - {type: 'null'}
          title: Name
        amplitude_mv:
          anyOf:
          - {type: number, maximum: 100.0, minimum: -100.0}
          - {type: 'null'}
          title: Amplitude Mv
          description: The height.
      additionalProperties: false
      type: object
      required: [action, start_s, end_s]
      title: Measure
      description: An interval, measured with calipers.
    Measurement:
      properties:
        id: {type: string, title: Id, description: Of the correction that made it.}
        start_s: {type: number, title: Start S}
        end_s: {type: number, title: End S}
        duration_ms: {type: integer, title: Duration Ms}
        lead:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Lead
        name:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Name
        amplitude_mv:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Amplitude Mv
          description: The height from start to end, with its sign.
      type: object
      required: [id, start_s, end_s, duration_ms, lead, name]
      title: Measurement
      description: An interval that a reviewer measured with calipers.
    Measurements:
      properties:
        heart_rate_bpm:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Heart Rate Bpm
        pr_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Pr Ms
        qrs_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Qrs Ms
        qt_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Qt Ms
        qtc_bazett_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Qtc Bazett Ms
        qtc_fridericia_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Qtc Fridericia Ms
        p_axis_deg:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: P Axis Deg
        qrs_axis_deg:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Qrs Axis Deg
        t_axis_deg:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: T Axis Deg
        sokolow_lyon_mv:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Sokolow Lyon Mv
          description: S in V1 plus the taller R of V5 and V6.
        st_mv:
          additionalProperties: {type: number}
          type: object
          title: St Mv
          description: Each readable lead's level at the J point, counted from its PR segment.
      type: object
      required: [heart_rate_bpm, pr_ms, qrs_ms, qt_ms, qtc_bazett_ms, qtc_fridericia_ms, p_axis_deg, qrs_axis_deg,
        t_axis_deg, sokolow_lyon_mv, st_mv]
      title: Measurements
      description: Of the median beat, over all leads together. Null is what could not be measured.
    MedianBeats:
      properties:
        sampling_rate_hz: {type: number, title: Sampling Rate Hz}
        leads:
          additionalProperties:
            items: {type: number}
            type: array
          type: object
          title: Leads
          description: In mV. Unreadable leads are left out.
        marks_ms:
          additionalProperties: {type: number}
          propertyNames:
            enum: [p_onset, p_end, qrs_onset, qrs_end, t_end]
          type: object
          title: Marks Ms
          description: The boundaries that were found. All times count from the first sample.
        neuron_count: {type: integer, title: Neuron Count}
        spike_neurons:
          items: {type: integer}
          type: array
          title: Spike Neurons
          description: For each spike. Empty if withheld.
        spike_times_ms:
          items: {type: number}
          type: array
          title: Spike Times Ms
      type: object
      required: [sampling_rate_hz, leads, marks_ms, neuron_count, spike_neurons, spike_times_ms]
      title: MedianBeats
      description: The median beat of each lead, and the spikes that the network made of it.
    MedianIntervals:
      properties:
        pr_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Pr Ms
          description: From the onset of P to the onset of QRS.
        qrs_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Qrs Ms
        qt_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Qt Ms
          description: From the onset of QRS to the end of T.
        qtc_bazett_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Qtc Bazett Ms
          description: QT over the square root of the RR before.
        qtc_fridericia_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Qtc Fridericia Ms
          description: QT over the cube root of the RR before.
        beat_count: {type: integer, title: Beat Count, description: The beats that the medians were taken
            from.}
        amplitude_lead:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Amplitude Lead
          description: 'With `include=waves`: that of every amplitude.'
      type: object
      required: [pr_ms, qrs_ms, qt_ms, qtc_bazett_ms, qtc_fridericia_ms, beat_count]
      title: MedianIntervals
      description: The median intervals of the normal beats, or of all beats if few are normal.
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
        streams: {type: boolean, title: Streams, description: Whether /v1/stream takes it.}
        figures:
          items: {$ref: '#/components/schemas/Figures'}
          type: array
          title: Figures
          description: Its scores. Empty until it has been evaluated.
      type: object
      required: [name, version, sha256, default, description, format_version, symbols, trained_on, streams,
        figures]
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
      description: A model, or another trained network.
    ModelList:
      properties:
        models:
          items: {$ref: '#/components/schemas/ModelDescription'}
          type: array
          title: Models
      type: object
      required: [models]
      title: ModelList
    Modulation:
      properties:
        source:
          type: string
          enum: [beats, differences]
          title: Source
          description: The beat, or its difference from the patient's dominant beat.
        step: {type: number, title: Step, description: The change that one spike stands for.}
        signal:
          items: {type: number}
          type: array
          title: Signal
        reconstruction:
          items: {type: number}
          type: array
          title: Reconstruction
          description: The first value, plus the spikes so far.
        on_spikes:
          items: {type: integer}
          type: array
          title: On Spikes
        off_spikes:
          items: {type: integer}
          type: array
          title: Off Spikes
      type: object
      required: [source, step, signal, reconstruction, on_spikes, off_spikes]
      title: Modulation
      description: One delta modulator. Its lists have a value for each of `times_ms`, in QRS heights.
    Notice:
      properties:
        code: {type: string, title: Code}
        message: {type: string, title: Message}
        lead:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Lead
          description: Only of `lead_unreadable`, if that lead holds mere noise or hum.
        stretches:
          items: {$ref: '#/components/schemas/Stretch'}
          type: array
          title: Stretches
          description: 'Only of `possible_asystole` and `beatless_stretch`: where, the longest first.'
          default: []
      type: object
      required: [code, message]
      title: Notice
      description: Something that was assumed or left out, and that the caller should know.
    Overview:
      properties:
        model: {$ref: '#/components/schemas/ModelInfo', description: Found the beats and gave the labels.}
        networks:
          additionalProperties: {$ref: '#/components/schemas/ModelInfo'}
          type: object
          title: Networks
          description: 'The other networks that made this result: `rhythm`, which can also change labels,
            `waves` and `twelve_lead`. A job stored by the first release has none.'
          default: {}
        recording: {$ref: '#/components/schemas/RecordingInfo'}
        summary: {$ref: '#/components/schemas/Summary'}
        episodes:
          items: {$ref: '#/components/schemas/Episode'}
          type: array
          title: Episodes
          description: The most urgent come first.
        interpretation:
          anyOf:
          - {$ref: '#/components/schemas/Interpretation'}
          - {type: 'null'}
          description: Only of a 12-lead ECG.
        comparison:
          anyOf:
          - {$ref: '#/components/schemas/Comparison'}
          - {type: 'null'}
          description: Only if the patient has an earlier 12-lead ECG.
        thresholds: {$ref: '#/components/schemas/Thresholds', description: By which the episodes were
            found.}
        unreadable:
          items: {$ref: '#/components/schemas/UnreadableSpan'}
          type: array
          title: Unreadable
        warnings:
          items: {$ref: '#/components/schemas/Notice'}
          type: array
          title: Warnings
        metrics: {$ref: '#/components/schemas/Metrics'}
        interval_trends:
          anyOf:
          - {$ref: '#/components/schemas/IntervalTrends'}
          - {type: 'null'}
          description: Only of 90 s or more.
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
        review:
          anyOf:
          - {$ref: '#/components/schemas/Review'}
          - {type: 'null'}
          description: Only if a job has corrections.
        references:
          anyOf:
          - {$ref: '#/components/schemas/References'}
          - {type: 'null'}
          description: Only if the caller gave any.
        report:
          anyOf:
          - {$ref: '#/components/schemas/ReportVersion'}
          - {type: 'null'}
          description: Only of a signed version.
      type: object
      required: [model, recording, summary, episodes, thresholds, unreadable, warnings, metrics]
      title: Overview
      description: A result without its beats.
    OwnConclusion:
      properties:
        id: {type: string, title: Id, description: Of the correction that made it.}
        text: {type: string, title: Text}
        urgency:
          type: string
          enum: [critical, abnormal, inconclusive, normal]
          title: Urgency
        automatic_text: {type: string, title: Automatic Text, description: With all other corrections.}
        automatic_urgency:
          type: string
          enum: [critical, abnormal, inconclusive, normal]
          title: Automatic Urgency
      type: object
      required: [id, text, urgency, automatic_text, automatic_urgency]
      title: OwnConclusion
      description: A reviewer's conclusion, which stands in `summary` in place of the automatic one.
    Period:
      properties:
        analysable_s: {type: number, title: Analysable S}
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
        episode_counts:
          additionalProperties: {type: integer}
          propertyNames:
            enum: [ventricular_fibrillation, ventricular_tachycardia, wide_complex_tachycardia, pause,
              av_block_third_degree, st_elevation, av_block_second_degree, atrial_fibrillation, atrial_flutter,
              supraventricular_tachycardia, st_depression, long_qt, idioventricular_rhythm, ventricular_run,
              paced_rhythm, bradycardia, tachycardia, supraventricular_run, ventricular_couplet, bigeminy,
              trigeminy]
          type: object
          title: Episode Counts
          description: Those that begin in it.
        atrial_fibrillation_s: {type: number, title: Atrial Fibrillation S}
        longest_pause_s:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Longest Pause S
          description: Of those that reach into it, at its whole length.
      type: object
      required: [analysable_s, beat_count, counts, heart_rate_bpm, episode_counts, atrial_fibrillation_s]
      title: Period
      description: A part of the recording in a few numbers.
    PickStrip:
      properties:
        action: {type: string, const: strip, title: Action}
        start_s: {type: number, minimum: 0.0, title: Start S}
        end_s:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: End S
        title:
          anyOf:
          - {type: string, maxLength: 80}
          - {type: 'null'}
          title: Title
      additionalProperties: false
      type: object
      required: [action, start_s]
      title: PickStrip
      description: 'Show a stretch in the PDF: 7 s, or up to 60 s.'
    PickedStrip:
      properties:
        id: {type: string, title: Id, description: Of the correction that made it.}
        start_s: {type: number, title: Start S}
        end_s: {type: number, title: End S}
        title:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Title
      type: object
      required: [id, start_s, end_s, title]
      title: PickedStrip
      description: A stretch that a reviewer picked for the PDF.
    Poincare:
      properties:
        cell_ms: {type: number, title: Cell Ms}
        before_ms:
          items: {type: number}
          type: array
          title: Before Ms
          description: 'The interval before a beat: the cell''s middle.'
        after_ms:
          items: {type: number}
          type: array
          title: After Ms
          description: The interval after it.
        labels:
          items:
            type: string
            enum: ['N', S, V, F, Q]
          type: array
          title: Labels
          description: The beat's class. Each class has cells of its own.
        counts:
          items: {type: integer}
          type: array
          title: Counts
      type: object
      required: [cell_ms, before_ms, after_ms, labels, counts]
      title: Poincare
      description: Each RR interval against the next, counted in square cells. Each list has one a cell.
    Qrs:
      properties:
        onset_s: {type: number, title: Onset S}
        peak_s: {type: number, title: Peak S, description: 'That of R, or of Q or S if R is under a tenth
            of it.'}
        end_s: {type: number, title: End S}
        q:
          anyOf:
          - {$ref: '#/components/schemas/Deflection'}
          - {type: 'null'}
        r:
          anyOf:
          - {$ref: '#/components/schemas/Deflection'}
          - {type: 'null'}
        s:
          anyOf:
          - {$ref: '#/components/schemas/Deflection'}
          - {type: 'null'}
      type: object
      required: [onset_s, peak_s, end_s, q, r, s]
      title: Qrs
      description: A QRS complex. One that points down only (QS) has a Q wave alone.
    RateBin:
      properties:
        from_bpm: {type: integer, title: From Bpm}
        to_bpm: {type: integer, title: To Bpm}
        percent: {type: number, title: Percent}
      type: object
      required: [from_bpm, to_bpm, percent]
      title: RateBin
      description: A range of the heart rate, and the share of the time that was spent in it.
    ReadOptions:
      properties:
        sampling_rate_hz:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Sampling Rate Hz
        units:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Units
        leads:
          items: {type: string}
          type: array
          title: Leads
        decimal_mark:
          anyOf:
          - type: string
            enum: [point, comma]
          - {type: 'null'}
          title: Decimal Mark
      type: object
      required: [sampling_rate_hz, units, leads, decimal_mark]
      title: ReadOptions
      description: How a job's files are read.
    ReconstructionError:
      properties:
        mse_mv2: {type: number, title: Mse Mv2, description: 'The mean squared difference, in square millivolts.'}
        relative: {type: number, title: Relative, description: The RMS of the difference over that of
            the cycle.}
      type: object
      required: [mse_mv2, relative]
      title: ReconstructionError
      description: How far the decoded cycle is from the averaged one, over all leads.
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
          - {type: string, pattern: '^\d{4}-\d\d-\d\d[T ]\d\d:\d\d'}
          - {type: 'null'}
          title: Start Time
        start_time_of_day:
          anyOf:
          - {type: string, format: time}
          - {type: 'null'}
          title: Start Time Of Day
          description: Only if the file gives the time of its start, but no date.
        has_scale: {type: boolean, title: Has Scale, description: 'Only if false: the values are of unknown
            gain, so no amplitude is given.', default: true}
        time_zone:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Time Zone
          description: The site's, such as Europe/Berlin, if one is set.
      type: object
      required: [format, sampling_rate_hz, duration_s, leads]
      title: RecordingInfo
      description: The recording, as it was read.
    References:
      properties:
        patient_id:
          anyOf:
          - {type: string, maxLength: 64, minLength: 1}
          - {type: 'null'}
          title: Patient Id
          description: The patient's identifier.
        patient_id_system:
          anyOf:
          - {type: string, maxLength: 256, minLength: 1}
          - {type: 'null'}
          title: Patient Id System
          description: The URI of the system of `patient_id`, such as urn:oid:1.2.3.
        patient_id_authority:
          anyOf:
          - {type: string, maxLength: 256, minLength: 1}
          - {type: 'null'}
          title: Patient Id Authority
          description: The name of whoever assigned `patient_id`.
        patient_family_name:
          anyOf:
          - {type: string, maxLength: 64, minLength: 1}
          - {type: 'null'}
          title: Patient Family Name
          description: Or the whole name.
        patient_given_name:
          anyOf:
          - {type: string, maxLength: 64, minLength: 1}
          - {type: 'null'}
          title: Patient Given Name
          description: With any middle names.
        patient_birth_date:
          anyOf:
          - {type: string, maxLength: 10, minLength: 1}
          - {type: 'null'}
          title: Patient Birth Date
          description: As YYYY-MM-DD.
        patient_sex:
          anyOf:
          - type: string
            enum: [female, male, other]
          - {type: 'null'}
          title: Patient Sex
        order_id:
          anyOf:
          - {type: string, maxLength: 64, minLength: 1}
          - {type: 'null'}
          title: Order Id
          description: The placer's order number.
        order_id_system:
          anyOf:
          - {type: string, maxLength: 256, minLength: 1}
          - {type: 'null'}
          title: Order Id System
          description: The URI of the system of `order_id`.
        accession_number:
          anyOf:
          - {type: string, maxLength: 64, minLength: 1}
          - {type: 'null'}
          title: Accession Number
          description: The department's number of the order.
        indication:
          anyOf:
          - {type: string, maxLength: 500, minLength: 1}
          - {type: 'null'}
          title: Indication
          description: Why the ECG was ordered.
        sending_facility:
          anyOf:
          - {type: string, maxLength: 20, minLength: 1}
          - {type: 'null'}
          title: Sending Facility
          description: MSH-4 of an HL7 message.
        receiving_application:
          anyOf:
          - {type: string, maxLength: 20, minLength: 1}
          - {type: 'null'}
          title: Receiving Application
          description: MSH-5 of an HL7 message.
        receiving_facility:
          anyOf:
          - {type: string, maxLength: 20, minLength: 1}
          - {type: 'null'}
          title: Receiving Facility
          description: MSH-6 of an HL7 message.
      additionalProperties: false
      type: object
      title: References
      description: The caller's identifiers, echoed. Those that were not given are left out.
    Relabel:
      properties:
        action: {type: string, const: relabel, title: Action}
        sample: {type: integer, exclusiveMaximum: 9007199254740992.0, minimum: 0.0, title: Sample, description: As
            in a beat.}
        label:
          type: string
          enum: ['N', S, V, F, Q]
          title: Label
      additionalProperties: false
      type: object
      required: [action, sample, label]
      title: Relabel
      description: Give one beat a label. The label that it has already confirms it.
    RelabelBeats:
      properties:
        action: {type: string, const: relabel_beats, title: Action}
        samples:
          items: {type: integer, exclusiveMaximum: 9007199254740992.0, minimum: 0.0, description: As in
              a beat.}
          type: array
          maxItems: 800
          minItems: 1
          title: Samples
        label:
          type: string
          enum: ['N', S, V, F, Q]
          title: Label
      additionalProperties: false
      type: object
      required: [action, samples, label]
      title: RelabelBeats
      description: Give several beats a label at once, such as a beat's look-alikes.
    RelabelFamily:
      properties:
        family: {type: integer, title: Family, description: The family's `id`.}
        more_families:
          items: {type: integer}
          type: array
          title: More Families
          default: []
        action: {type: string, const: relabel_family, title: Action}
        label:
          type: string
          enum: ['N', S, V, F, Q]
          title: Label
      additionalProperties: false
      type: object
      required: [family, action, label]
      title: RelabelFamily
      description: Give a label to each beat of a family. This brings back a family that was removed.
    Remove:
      properties:
        action: {type: string, const: remove, title: Action}
        sample: {type: integer, exclusiveMaximum: 9007199254740992.0, minimum: 0.0, title: Sample, description: As
            in a beat.}
      additionalProperties: false
      type: object
      required: [action, sample]
      title: Remove
      description: Remove what is no beat.
    RemoveFamily:
      properties:
        family: {type: integer, title: Family, description: The family's `id`.}
        more_families:
          items: {type: integer}
          type: array
          title: More Families
          default: []
        action: {type: string, const: remove_family, title: Action}
      additionalProperties: false
      type: object
      required: [family, action]
      title: RemoveFamily
      description: Remove a family of artefacts.
    RenameEpisode:
      properties:
        action: {type: string, const: rename_episode, title: Action}
        kind:
          type: string
          enum: [ventricular_fibrillation, ventricular_tachycardia, wide_complex_tachycardia, pause, av_block_third_degree,
            st_elevation, av_block_second_degree, atrial_fibrillation, atrial_flutter, supraventricular_tachycardia,
            st_depression, long_qt, idioventricular_rhythm, ventricular_run, paced_rhythm, bradycardia,
            tachycardia, supraventricular_run, ventricular_couplet, bigeminy, trigeminy]
          title: Kind
        start_s: {type: number, title: Start S}
        end_s: {type: number, title: End S}
        new_kind:
          type: string
          enum: [ventricular_fibrillation, ventricular_tachycardia, wide_complex_tachycardia, pause, av_block_third_degree,
            st_elevation, av_block_second_degree, atrial_fibrillation, atrial_flutter, supraventricular_tachycardia,
            st_depression, long_qt, idioventricular_rhythm, ventricular_run, paced_rhythm, bradycardia,
            tachycardia, supraventricular_run, ventricular_couplet, bigeminy, trigeminy]
          title: New Kind
      additionalProperties: false
      type: object
      required: [action, kind, start_s, end_s, new_kind]
      title: RenameEpisode
      description: Call an episode by another kind.
    ReportVersion:
      properties:
        id: {type: string, title: Id, description: 'The job''s, which lasts through all versions.'}
        version: {type: integer, title: Version, description: Signed versions count from 1., default: 0}
        status:
          type: string
          enum: [preliminary, final, corrected]
          title: Status
          default: preliminary
        signed_by:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Signed By
        signer_id:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Signer Id
          description: The signer's identifier, if the sign-in gave one.
        signed_at:
          anyOf:
          - {type: string, format: date-time}
          - {type: 'null'}
          title: Signed At
      type: object
      required: [id]
      title: ReportVersion
      description: Which version of a job's report this is.
    Retract:
      properties:
        action: {type: string, const: retract, title: Action}
        correction_id: {type: string, title: Correction Id}
      additionalProperties: false
      type: object
      required: [action, correction_id]
      title: Retract
      description: Take back any correction, however old, but one of beats, a dismissal or a comment.
    Review:
      properties:
        correction_count: {type: integer, title: Correction Count, description: Diary entries do not count.}
        corrected_at: {type: string, format: date-time, title: Corrected At, description: The time of
            the last correction.}
        relabelled_beats: {type: integer, title: Relabelled Beats}
        confirmed_beats: {type: integer, title: Confirmed Beats, description: Given the label that the
            model gave them.}
        added_beats: {type: integer, title: Added Beats}
        removed_beats: {type: integer, title: Removed Beats}
        dismissed_episodes: {type: integer, title: Dismissed Episodes}
        marked_spans: {type: integer, title: Marked Spans, description: Marked as unreadable.}
        reviewers:
          items: {type: string}
          type: array
          title: Reviewers
          description: The named people who made the corrections.
          default: []
        conclusion:
          anyOf:
          - {$ref: '#/components/schemas/OwnConclusion'}
          - {type: 'null'}
          description: Only if a reviewer wrote one.
        comment: {type: string, title: Comment, default: ''}
        findings:
          items: {$ref: '#/components/schemas/Finding'}
          type: array
          title: Findings
          default: []
        unreadable:
          items: {$ref: '#/components/schemas/MarkedSpan'}
          type: array
          title: Unreadable
          default: []
        struck_statements:
          items: {$ref: '#/components/schemas/ReviewedStatement'}
          type: array
          title: Struck Statements
          default: []
        added_statements:
          items: {$ref: '#/components/schemas/ReviewedStatement'}
          type: array
          title: Added Statements
          default: []
        diary:
          items: {$ref: '#/components/schemas/DiaryEvent'}
          type: array
          title: Diary
          default: []
        measurements:
          items: {$ref: '#/components/schemas/Measurement'}
          type: array
          title: Measurements
          default: []
        strips:
          items: {$ref: '#/components/schemas/PickedStrip'}
          type: array
          title: Strips
          default: []
      type: object
      required: [correction_count, corrected_at, relabelled_beats, confirmed_beats, added_beats, removed_beats,
        dismissed_episodes, marked_spans]
      title: Review
      description: How a corrected result differs from the model's own.
    ReviewedStatement:
      properties:
        id: {type: string, title: Id, description: Of the correction that made it.}
        code: {type: string, title: Code}
        text: {type: string, title: Text}
      type: object
      required: [id, code, text]
      title: ReviewedStatement
      description: A statement of a 12-lead ECG that a reviewer struck or added.
    RhythmKind:
      properties:
        name: {type: string, title: Name}
        urgency:
          type: string
          enum: [critical, abnormal, inconclusive, normal]
          title: Urgency
        snomed:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Snomed
      type: object
      required: [name, urgency]
      title: RhythmKind
      description: A main rhythm.
    Signal:
      properties:
        first_sample: {type: integer, title: First Sample}
        sampling_rate_hz: {type: number, title: Sampling Rate Hz}
        leads:
          items: {$ref: '#/components/schemas/LeadSignal'}
          type: array
          title: Leads
      type: object
      required: [first_sample, sampling_rate_hz, leads]
      title: Signal
      description: A stretch of the recording, at its own sampling rate.
    Signature:
      properties:
        version: {type: integer, title: Version}
        status:
          type: string
          enum: [final, corrected]
          title: Status
        signed_by: {type: string, title: Signed By}
        signed_at: {type: string, format: date-time, title: Signed At}
      type: object
      required: [version, status, signed_by, signed_at]
      title: Signature
      description: A signed version of a job's report.
    Statement:
      properties:
        code:
          type: string
          enum: [st_elevation, arm_leads_reversed, pre_excitation, left_bundle_branch_block, ventricular_pacing,
            st_hidden, anterior_infarction, inferior_infarction, lateral_infarction, ischaemia, st_depression,
            long_qt, right_bundle_branch_block, conduction_delay, left_anterior_fascicular_block, left_posterior_fascicular_block,
            first_degree_av_block, left_ventricular_hypertrophy, right_ventricular_hypertrophy, left_atrial_enlargement,
            right_atrial_enlargement, st_t_abnormality, incomplete_right_bundle_branch_block, short_pr,
            left_axis_deviation, right_axis_deviation, low_voltage, abnormal_ecg, normal_ecg]
          title: Code
          description: An interpretation has each code once at most.
        text: {type: string, title: Text, description: 'In words, with any territory and the word ''possible''.'}
        evidence:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Evidence
          description: The measurements behind it, in words.
        urgency:
          type: string
          enum: [critical, abnormal, normal]
          title: Urgency
        possible: {type: boolean, title: Possible, description: It may be wrong more often than right.,
          default: false}
        probability:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Probability
          description: Only if the network made the statement.
      type: object
      required: [code, text, urgency]
      title: Statement
      description: One finding in the shape of the waves. The rhythm is in `summary` and `episodes`.
    Stretch:
      properties:
        start_s: {type: number, title: Start S}
        end_s: {type: number, title: End S}
      type: object
      required: [start_s, end_s]
      title: Stretch
      description: A part of the recording.
    StrikeStatement:
      properties:
        action: {type: string, const: strike_statement, title: Action}
        code:
          type: string
          enum: [st_elevation, arm_leads_reversed, pre_excitation, left_bundle_branch_block, ventricular_pacing,
            st_hidden, anterior_infarction, inferior_infarction, lateral_infarction, ischaemia, st_depression,
            long_qt, right_bundle_branch_block, conduction_delay, left_anterior_fascicular_block, left_posterior_fascicular_block,
            first_degree_av_block, left_ventricular_hypertrophy, right_ventricular_hypertrophy, left_atrial_enlargement,
            right_atrial_enlargement, st_t_abnormality, incomplete_right_bundle_branch_block, short_pr,
            left_axis_deviation, right_axis_deviation, low_voltage, abnormal_ecg, normal_ecg]
          title: Code
      additionalProperties: false
      type: object
      required: [action, code]
      title: StrikeStatement
      description: Strike a statement of a 12-lead ECG.
    Summary:
      properties:
        urgency:
          anyOf:
          - type: string
            enum: [critical, abnormal, inconclusive, normal]
          - {type: 'null'}
          title: Urgency
          description: How soon a person should look at the recording.
        conclusion:
          anyOf:
          - {type: string}
          - {type: 'null'}
          title: Conclusion
          description: The findings in a few sentences, for a person to read.
        conclusion_lines:
          anyOf:
          - items: {$ref: '#/components/schemas/ConclusionLine'}
            type: array
          - {type: 'null'}
          title: Conclusion Lines
          description: The same, the gravest first.
        not_assessed:
          anyOf:
          - items:
              type: string
              enum: [infarction, st_changes, axis_and_hypertrophy, intervals, atrial_flutter, supraventricular_tachycardia,
                heart_block, pacemaker_function]
            type: array
          - {type: 'null'}
          title: Not Assessed
          description: What the result says nothing of.
        rhythm:
          anyOf:
          - type: string
            enum: [sinus, atrial_fibrillation, atrial_flutter, paced, other, undetermined, inconclusive]
          - {type: 'null'}
          title: Rhythm
          description: The main rhythm. Null in a job stored by the first release.
        analysable_s: {type: number, title: Analysable S, description: 'The duration, less the unreadable
            spans.'}
        beat_count: {type: integer, title: Beat Count}
        counts:
          additionalProperties: {type: integer}
          propertyNames:
            enum: ['N', S, V, F, Q]
          type: object
          title: Counts
        burden_percent:
          additionalProperties: {type: number}
          propertyNames:
            enum: ['N', S, V, F, Q]
          type: object
          title: Burden Percent
          description: Each class's share of the beats.
        heart_rate_bpm:
          anyOf:
          - {$ref: '#/components/schemas/HeartRate'}
          - {type: 'null'}
          description: Null when most intervals are unknown.
        sinus_rate_bpm:
          anyOf:
          - {$ref: '#/components/schemas/HeartRate'}
          - {type: 'null'}
          description: Outside every arrhythmia and pause.
        fibrillation_rate_bpm:
          anyOf:
          - {$ref: '#/components/schemas/FibrillationRate'}
          - {type: 'null'}
          description: Only if there is any.
        conversion_pauses:
          anyOf:
          - items: {$ref: '#/components/schemas/Stretch'}
            type: array
          - {type: 'null'}
          title: Conversion Pauses
          description: Those that end an atrial arrhythmia, the longest first.
        heart_rate_variability:
          anyOf:
          - {$ref: '#/components/schemas/HeartRateVariability'}
          - {type: 'null'}
          description: Null when there are too few intervals between normal beats.
        episode_totals:
          additionalProperties: {$ref: '#/components/schemas/EpisodeTotal'}
          propertyNames:
            enum: [ventricular_fibrillation, ventricular_tachycardia, wide_complex_tachycardia, pause,
              av_block_third_degree, st_elevation, av_block_second_degree, atrial_fibrillation, atrial_flutter,
              supraventricular_tachycardia, st_depression, long_qt, idioventricular_rhythm, ventricular_run,
              paced_rhythm, bradycardia, tachycardia, supraventricular_run, ventricular_couplet, bigeminy,
              trigeminy]
          type: object
          title: Episode Totals
          description: The kinds that were found, the most urgent first.
        longest_pause_s:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Longest Pause S
          description: Only if there is a pause.
        ventricular_morphologies:
          anyOf:
          - {type: integer}
          - {type: 'null'}
          title: Ventricular Morphologies
          description: The distinct shapes of the V beats.
        ventricular_shapes:
          anyOf:
          - items: {$ref: '#/components/schemas/VentricularShape'}
            type: array
          - {type: 'null'}
          title: Ventricular Shapes
          description: Each, the commonest first.
        hourly:
          items: {$ref: '#/components/schemas/Hour'}
          type: array
          title: Hourly
        day:
          anyOf:
          - {$ref: '#/components/schemas/Period'}
          - {type: 'null'}
          description: 06:00 to 22:00, if the time of day is known.
        night:
          anyOf:
          - {$ref: '#/components/schemas/Period'}
          - {type: 'null'}
          description: 22:00 to 06:00, if the time of day is known.
        median_intervals:
          anyOf:
          - {$ref: '#/components/schemas/MedianIntervals'}
          - {type: 'null'}
          description: Absent if they could not be measured.
        interval_findings:
          anyOf:
          - items: {$ref: '#/components/schemas/IntervalFinding'}
            type: array
          - {type: 'null'}
          title: Interval Findings
          description: Absent if the beats are paced or mostly ectopic.
      type: object
      required: [analysable_s, beat_count, counts, burden_percent, heart_rate_bpm, heart_rate_variability,
        episode_totals, hourly]
      title: Summary
      description: The recording in a few numbers.
    Thresholds:
      properties:
        pause_s: {type: number, maximum: 60.0, minimum: 1.0, title: Pause S, description: This many seconds
            without a beat are a pause., default: 2.5}
        bradycardia_bpm: {type: number, maximum: 150.0, minimum: 20.0, title: Bradycardia Bpm, description: A
            lower heart rate is bradycardia., default: 50}
        tachycardia_bpm: {type: number, maximum: 300.0, minimum: 60.0, title: Tachycardia Bpm, description: A
            higher heart rate is tachycardia., default: 100}
        rate_episode_s: {type: number, maximum: 3600.0, minimum: 2.0, title: Rate Episode S, description: The
            shortest bradycardia or tachycardia., default: 15}
        long_pr_ms: {type: number, maximum: 400.0, minimum: 100.0, title: Long Pr Ms, description: A longer
            median PR interval is a finding., default: 200}
        wide_qrs_ms: {type: number, maximum: 200.0, minimum: 60.0, title: Wide Qrs Ms, description: From
            here on the median QRS is wide., default: 120}
        ventricular_tachycardia_bpm: {type: number, maximum: 250.0, minimum: 60.0, title: Ventricular
            Tachycardia Bpm, description: A faster ventricular run is a tachycardia., default: 100}
        ventricular_tachycardia_beats: {type: integer, maximum: 100.0, minimum: 3.0, title: Ventricular
            Tachycardia Beats, description: The fewest beats of a ventricular tachycardia., default: 3}
        supraventricular_run_beats: {type: integer, maximum: 100.0, minimum: 2.0, title: Supraventricular
            Run Beats, description: The fewest beats of a supraventricular run., default: 3}
        pattern_cycles: {type: integer, maximum: 100.0, minimum: 2.0, title: Pattern Cycles, description: The
            fewest V beats of bigeminy or trigeminy., default: 3}
        atrial_fibrillation_s: {type: number, maximum: 3600.0, minimum: 5.0, title: Atrial Fibrillation
            S, description: The shortest atrial fibrillation., default: 15}
      additionalProperties: false
      type: object
      title: Thresholds
      description: Where a rhythm becomes a finding. Each field is also a query parameter.
    TimeMoments:
      properties:
        count: {type: integer, title: Count}
        mean_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Mean Ms
        variance_ms2:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Variance Ms2
      type: object
      required: [count, mean_ms, variance_ms2]
      title: TimeMoments
      description: The mean and the unbiased variance of a time. Null with fewer than two values.
    Trend:
      properties:
        bin_s: {type: number, title: Bin S}
        mean_bpm:
          items:
            anyOf:
            - {type: number}
            - {type: 'null'}
          type: array
          title: Mean Bpm
          description: Null where no interval is known.
        min_bpm:
          items:
            anyOf:
            - {type: number}
            - {type: 'null'}
          type: array
          title: Min Bpm
          description: An average over eight intervals in a row.
        max_bpm:
          items:
            anyOf:
            - {type: number}
            - {type: 'null'}
          type: array
          title: Max Bpm
        counts:
          additionalProperties:
            items: {type: integer}
            type: array
          propertyNames:
            enum: ['N', S, V, F, Q]
          type: object
          title: Counts
      type: object
      required: [bin_s, mean_bpm, min_bpm, max_bpm, counts]
      title: Trend
      description: The whole recording in bins of equal length. Each list has a value for each bin.
    UnreadableSpan:
      properties:
        start_s: {type: number, title: Start S}
        end_s: {type: number, title: End S}
        reason:
          type: string
          enum: [missing_samples, flat_line, clipping, noise, no_ecg]
          title: Reason
      type: object
      required: [start_s, end_s, reason]
      title: UnreadableSpan
      description: A stretch in which no lead could be read. It holds no beats.
    Variability:
      properties:
        amplitude_lead: {type: string, title: Amplitude Lead}
        p: {$ref: '#/components/schemas/WaveVariability'}
        q: {$ref: '#/components/schemas/WaveVariability'}
        r: {$ref: '#/components/schemas/WaveVariability'}
        s: {$ref: '#/components/schemas/WaveVariability'}
        t: {$ref: '#/components/schemas/WaveVariability'}
        flags: {$ref: '#/components/schemas/Flags'}
      type: object
      required: [amplitude_lead, p, q, r, s, t, flags]
      title: Variability
      description: Time and amplitude variability of the five waves.
    VentricularShape:
      properties:
        count: {type: integer, title: Count}
        coupling_ms:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Coupling Ms
          description: The median time since a beat that is not V.
        example_time_s: {type: number, title: Example Time S, description: Of the most typical beat.}
      type: object
      required: [count, coupling_ms, example_time_s]
      title: VentricularShape
      description: The V beats of one morphology.
    WarningKind:
      properties:
        title: {type: string, title: Title}
        urgency:
          anyOf:
          - type: string
            enum: [critical, abnormal, inconclusive, normal]
          - {type: 'null'}
          title: Urgency
        alarm: {type: boolean, title: Alarm, default: false}
      type: object
      required: [title]
      title: WarningKind
      description: A code of `warnings`.
    Wave:
      properties:
        onset_s: {type: number, title: Onset S}
        peak_s: {type: number, title: Peak S}
        end_s: {type: number, title: End S}
        amplitude_mv:
          anyOf:
          - {type: number}
          - {type: 'null'}
          title: Amplitude Mv
          description: From the level before the QRS, in `summary.median_intervals.amplitude_lead`. Null
            if that lead is faulty.
      type: object
      required: [onset_s, peak_s, end_s, amplitude_mv]
      title: Wave
      description: A P or T wave. Times count from the start of the recording.
    WaveVariability:
      properties:
        time: {$ref: '#/components/schemas/TimeMoments', description: Of the time from peak to peak.}
        amplitude: {$ref: '#/components/schemas/AmplitudeMoments', description: Of the change in amplitude.}
        time_series_ms:
          items:
            anyOf:
            - {type: number}
            - {type: 'null'}
          type: array
          title: Time Series Ms
          description: One value for each of the first 1000 beats.
        amplitude_series_mv:
          items:
            anyOf:
            - {type: number}
            - {type: 'null'}
          type: array
          title: Amplitude Series Mv
      type: object
      required: [time, amplitude, time_series_ms, amplitude_series_mv]
      title: WaveVariability
      description: How one wave differs from the same wave of the beat before.
    Withheld:
      properties:
        reason:
          type: string
          enum: [child, unknown_scale, leads_in_turn, unreadable_leads, misplaced_leads, no_conducted_beats]
          title: Reason
        message: {type: string, title: Message}
      type: object
      required: [reason, message]
      title: Withheld
      description: Why the network's statements were not made. Measured ones may still be there.
    Zone:
      properties:
        name:
          type: string
          enum: [P, PQ, QRS, ST, T, TP, TQ]
          title: Name
        start_ms: {type: number, title: Start Ms, description: On the axis of `phases_ms`.}
        end_ms: {type: number, title: End Ms}
        duration: {$ref: '#/components/schemas/TimeMoments'}
        duration_deviation: {$ref: '#/components/schemas/TimeMoments', description: From the representative
            cycle.}
        period: {$ref: '#/components/schemas/TimeMoments', description: Of the rhythm function at the
            zone's start.}
      type: object
      required: [name, start_ms, end_ms, duration, duration_deviation, period]
      title: Zone
      description: One part of the cycle. A rhythm without P waves has the zones QRS, ST, T and TQ.
    ZoneAmplitudes:
      properties:
        amplitude: {$ref: '#/components/schemas/AmplitudeMoments'}
        change: {$ref: '#/components/schemas/AmplitudeMoments', description: From the cycle before.}
      type: object
      required: [amplitude, change]
      title: ZoneAmplitudes
      description: The statistics of one lead, averaged over the phases of a zone or of the whole cycle.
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
    Maker:
      properties:
        sha256: {type: string, title: Sha256}
      type: object
      required: [sha256]
      title: Maker
  responses:
    Problem400:
      description: The body cannot be taken apart into files.
      content:
        application/problem+json:
          schema: {$ref: '#/components/schemas/Problem'}
          example: {type: 'about:blank', title: Bad Request, status: 400, code: invalid_request, detail: The
              body cannot be taken apart into files., request_id: 5f0c2a9e7b1d4c6e8a3f9b2d1e7c4a60}
    Problem401:
      description: The API key or the token is missing or wrong.
      content:
        application/problem+json:
          schema: {$ref: '#/components/schemas/Problem'}
          example: {type: 'about:blank', title: Unauthorized, status: 401, code: unauthorized, detail: The
              API key or the token is missing or wrong., request_id: 5f0c2a9e7b1d4c6e8a3f9b2d1e7c4a60}
    Problem403:
      description: The caller's role does not allow this, or another site's page asked.
      content:
        application/problem+json:
          schema: {$ref: '#/components/schemas/Problem'}
          example: {type: 'about:blank', title: Forbidden, status: 403, code: forbidden_role, detail: 'The
              caller''s role does not allow this, or another site''s page asked.', request_id: 5f0c2a9e7b1d4c6e8a3f9b2d1e7c4a60}
    Problem404:
      description: The caller has no such job, or the job no such part.
      content:
        application/problem+json:
          schema: {$ref: '#/components/schemas/Problem'}
          example: {type: 'about:blank', title: Not Found, status: 404, code: job_not_found, detail: 'The
              caller has no such job, or the job no such part.', request_id: 5f0c2a9e7b1d4c6e8a3f9b2d1e7c4a60}
    Problem408:
      description: The upload stood still.
      content:
        application/problem+json:
          schema: {$ref: '#/components/schemas/Problem'}
          example: {type: 'about:blank', title: Request Timeout, status: 408, code: request_timeout, detail: The
              upload stood still., request_id: 5f0c2a9e7b1d4c6e8a3f9b2d1e7c4a60}
    Problem409:
      description: The job has no result, cannot be read, or does not allow this.
      content:
        application/problem+json:
          schema: {$ref: '#/components/schemas/Problem'}
          example: {type: 'about:blank', title: Conflict, status: 409, code: job_not_done, detail: 'The
              job has no result, cannot be read, or does not allow this.', request_id: 5f0c2a9e7b1d4c6e8a3f9b2d1e7c4a60}
    Problem412:
      description: The job's revision is no longer the one in If-Match.
      content:
        application/problem+json:
          schema: {$ref: '#/components/schemas/Problem'}
          example: {type: 'about:blank', title: Precondition Failed, status: 412, code: revision_conflict,
            detail: The job's revision is no longer the one in If-Match., request_id: 5f0c2a9e7b1d4c6e8a3f9b2d1e7c4a60}
    Problem413:
      description: The recording is beyond a limit of size, duration or channels.
      content:
        application/problem+json:
          schema: {$ref: '#/components/schemas/Problem'}
          example: {type: 'about:blank', title: Content Too Large, status: 413, code: too_large, detail: 'The
              recording is beyond a limit of size, duration or channels.', request_id: 5f0c2a9e7b1d4c6e8a3f9b2d1e7c4a60}
    Problem415:
      description: The file is of no supported format.
      content:
        application/problem+json:
          schema: {$ref: '#/components/schemas/Problem'}
          example: {type: 'about:blank', title: Unsupported Media Type, status: 415, code: unsupported_format,
            detail: The file is of no supported format., request_id: 5f0c2a9e7b1d4c6e8a3f9b2d1e7c4a60}
    Problem422:
      description: The recording or a parameter cannot be used.
      content:
        application/problem+json:
          schema: {$ref: '#/components/schemas/Problem'}
          example: {type: 'about:blank', title: Unprocessable Content, status: 422, code: invalid_parameter,
            detail: The recording or a parameter cannot be used., request_id: 5f0c2a9e7b1d4c6e8a3f9b2d1e7c4a60}
    Problem500:
      description: Spikebeat failed, through no fault of the request.
      content:
        application/problem+json:
          schema: {$ref: '#/components/schemas/Problem'}
          example: {type: 'about:blank', title: Internal Server Error, status: 500, code: internal_error,
            detail: 'Spikebeat failed, through no fault of the request.', request_id: 5f0c2a9e7b1d4c6e8a3f9b2d1e7c4a60}
    Problem503:
      description: The service is busy. The header Retry-After gives the seconds to wait.
      content:
        application/problem+json:
          schema: {$ref: '#/components/schemas/Problem'}
          example: {type: 'about:blank', title: Service Unavailable, status: 503, code: overloaded, detail: The
              service is busy. The header Retry-After gives the seconds to wait., request_id: 5f0c2a9e7b1d4c6e8a3f9b2d1e7c4a60}
    Problem507:
      description: The service's disk is full.
      content:
        application/problem+json:
          schema: {$ref: '#/components/schemas/Problem'}
          example: {type: 'about:blank', title: Insufficient Storage, status: 507, code: insufficient_storage,
            detail: The service's disk is full., request_id: 5f0c2a9e7b1d4c6e8a3f9b2d1e7c4a60}
  securitySchemes:
    key: {type: http, scheme: bearer}
