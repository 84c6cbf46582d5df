# Run ./prepare.sh once, then: docker compose up -d --build. See docs/reference/deployment.md.
name: sagwatch

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

services:
  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    user: "1883:1883"
    entrypoint: ["/bin/sh", "/mosquitto/config/start.sh"]
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:?run ./prepare.sh first}
      MQTT_LISTEN_PASSWORD: ${MQTT_LISTEN_PASSWORD:-}
    ports:
      - "8883:8883"
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      - ./tls/broker.crt:/mosquitto/tls/broker.crt:ro
      - ./tls/broker.key:/mosquitto/tls/broker.key:ro
      - mosquitto:/mosquitto/data
    # It saves its queue as it stops.
    stop_grace_period: 1m

  influxdb:
    <<: *service
    image: influxdb:1.12.4
    environment:
      INFLUXDB_DB: sagwatch
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_HTTP_LOG_ENABLED: "false"
      INFLUXDB_DATA_QUERY_LOG_ENABLED: "false"
      INFLUXDB_DATA_INDEX_VERSION: tsi1
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUX_ADMIN_PASSWORD:?run ./prepare.sh first}
      INFLUXDB_USER: sagwatch
      INFLUXDB_USER_PASSWORD: ${INFLUX_PASSWORD:?run ./prepare.sh first}
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: ${INFLUX_READ_PASSWORD:?run ./prepare.sh first}
    volumes:
      - influxdb:/var/lib/influxdb

  sagwatch:
    <<: *service
    image: sagwatch:0.1.0
    pull_policy: build
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    env_file:
      - path: notify.env
        required: false
    environment:
      SAGWATCH_SITES: ${SITES:?run ./prepare.sh first}
      SAGWATCH_PUBLIC_URL: ${PUBLIC_URL:-http://127.0.0.1:8080}
      SAGWATCH_HTTP_TOKEN: ${CONSOLE_TOKEN:?run ./prepare.sh first}
      SAGWATCH_MQTT: mqtt://mosquitto:1883
      SAGWATCH_CLIENT_ID: sagwatch
      SAGWATCH_MQTT_USERNAME: sagwatch
      SAGWATCH_MQTT_PASSWORD: ${MQTT_PASSWORD:?run ./prepare.sh first}
      SAGWATCH_LISTEN_USERNAME: listener
      SAGWATCH_LISTEN_PASSWORD: ${MQTT_LISTEN_PASSWORD:-}
      SAGWATCH_INFLUX: http://influxdb:8086/sagwatch
      SAGWATCH_INFLUX_USERNAME: sagwatch
      SAGWATCH_INFLUX_PASSWORD: ${INFLUX_PASSWORD:?run ./prepare.sh first}
    ports:
      - "127.0.0.1:8080:8080"
    volumes:
      - ./sites:/sites:ro
      - sagwatch:/data
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    init: true
    stop_grace_period: 1m
    depends_on: [mosquitto, influxdb]

  grafana:
    <<: *service
    image: grafana/grafana:12.4.3
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?run ./prepare.sh first}
      GF_SECURITY_SECRET_KEY: ${GRAFANA_SECRET_KEY:?run ./prepare.sh first}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/provisioning/dashboards/sagwatch/sagwatch-overview.json
      SAGWATCH_INFLUX_USERNAME: grafana
      SAGWATCH_INFLUX_PASSWORD: ${INFLUX_READ_PASSWORD:?run ./prepare.sh first}
    ports:
      - "127.0.0.1:3000:3000"
    volumes:
      - ./grafana/alerting:/etc/grafana/provisioning/alerting:ro
      - ./grafana/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/datasources:/etc/grafana/provisioning/datasources:ro
      - grafana:/var/lib/grafana
    depends_on: [influxdb]

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    secrets: [console_token]
    ports:
      - "127.0.0.1:9090:9090"
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

secrets:
  console_token:
    environment: CONSOLE_TOKEN

volumes:
  grafana:
  influxdb:
  mosquitto:
  prometheus:
  sagwatch:
