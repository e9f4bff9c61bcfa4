# Any Debian-like image with Python 3.11 or later as `python3`, and its venv module.
ARG BASE_IMAGE=python:3.11-slim-bookworm

FROM ${BASE_IMAGE} AS base
# ONNX Runtime reports its use to its makers unless it is told not to.
ENV PATH=/opt/spikebeat/bin:$PATH ORT_DISABLE_TELEMETRY=1

FROM base AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /src

# Dependencies come first, so that a change to the code reuses their layer.
COPY requirements/service.txt requirements.txt
RUN python3 -m venv /opt/spikebeat && pip install --no-deps --requirement requirements.txt

COPY pyproject.toml README.md LICENSE ./
COPY service service
COPY model_artifacts model_artifacts
RUN pip install --no-deps . && pip check

# Verifies the models and compiles every kernel, which start-up then only loads.
COPY deploy/processor.sh /opt/spikebeat/
RUN export NUMBA_CACHE_DIR=/opt/spikebeat/kernels \
    && . /opt/spikebeat/processor.sh \
    && spikebeat sample sample.csv \
    && spikebeat analyze sample.csv > /dev/null \
    && python3 -c "from spikebeat import analysis, formats, models, synthetic; \
        formats.warm_up(); list(map(analysis.warm_up, models.load_models().values())); \
        import dataclasses, numpy; short = synthetic.sample_recording(); \
        long = dataclasses.replace(short, signals_mv=numpy.tile(short.signals_mv, 4)); \
        analysis.analyze(long, include=['waves', 'variability', 'cycles'])" \
    && chmod -R a+rX "$NUMBA_CACHE_DIR"

FROM base
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin spikebeat \
    && install --directory --owner spikebeat --group spikebeat --mode 700 /var/lib/spikebeat
COPY --from=build /opt/spikebeat /opt/spikebeat
COPY deploy/entrypoint.sh deploy/healthcheck.py /opt/spikebeat/

ENV PYTHONUNBUFFERED=1 \
    NUMBA_CACHE_DIR=/tmp/spikebeat-kernels \
    SPIKEBEAT_HOST=0.0.0.0 \
    SPIKEBEAT_PORT=8000 \
    SPIKEBEAT_STATE_DIR=/var/lib/spikebeat
VOLUME /var/lib/spikebeat

# Numeric, so that an orchestrator can tell that it is not root.
USER 10001:10001
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s \
    CMD ["python3", "/opt/spikebeat/healthcheck.py"]
ENTRYPOINT ["sh", "/opt/spikebeat/entrypoint.sh"]
CMD ["serve"]
