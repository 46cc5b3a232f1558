# Build from the top of the checkout: docker build -f docker/Dockerfile -t asianquote .
# With --read-only, also give the container --tmpfs /tmp, for xlsx files.

FROM python:3.13-slim-bookworm AS build
# Instruction sets to compile for, besides the generic one. Each adds about 15 seconds.
ARG LEVELS="x86-64-v3 x86-64-v4"
ENV PATH="/opt/asianquote/bin:$PATH"
WORKDIR /source
COPY requirements/runtime.txt requirements/runtime.txt
RUN python -m venv /opt/asianquote \
    && pip install --no-cache-dir --no-compile --requirement requirements/runtime.txt \
    && python -m compileall -q -j 0 -x /tests/ /opt/asianquote/lib
COPY pyproject.toml README.md ./
COPY app app
COPY asianquote asianquote
COPY pricing pricing
COPY docker/launch.py /opt/asianquote/launch.py
# hadolint ignore=SC2086
RUN pip install --no-cache-dir --no-deps . \
    && pip check \
    && python /opt/asianquote/launch.py --compile $LEVELS \
    && chmod -R a+rX /opt/asianquote

FROM python:3.13-slim-bookworm
COPY --from=build /opt/asianquote /opt/asianquote
ENV PATH="/opt/asianquote/bin:$PATH" \
    PYTHONDONTWRITEBYTECODE=1 \
    ASIANQUOTE_HOST=0.0.0.0
USER 10001:10001
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=10s --start-period=60s \
    CMD ["python", "-m", "app.probe", "/healthz"]
ENTRYPOINT ["python", "/opt/asianquote/launch.py"]
CMD ["asianquote", "serve"]
