# Build from the repository's root: docker build -f deploy/Dockerfile -t sagwatch .
FROM python:3.11.15-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/sagwatch \
 && /opt/sagwatch/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11.15-slim-bookworm
RUN groupadd --gid 10001 sagwatch \
 && useradd --uid 10001 --gid sagwatch --no-log-init --home-dir /data --shell /usr/sbin/nologin sagwatch \
 && install -d -o sagwatch -g sagwatch /data
COPY --from=build /opt/sagwatch /opt/sagwatch
ENV PATH=/opt/sagwatch/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    SAGWATCH_DATA_DIR=/data \
    SAGWATCH_HTTP=0.0.0.0:8080 \
    NUMBA_CACHE_DIR=/data/cache/numba \
    MPLCONFIGDIR=/data/cache/matplotlib
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=10s --start-period=2m \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8080/healthz')"]
ENTRYPOINT ["sagwatch"]
CMD ["serve"]
