#!/bin/sh
# Gives Sagwatch its passwords, keeps those of the meters, and starts the broker.
set -eu
umask 077
touch /mosquitto/data/passwords
mosquitto_passwd -b /mosquitto/data/passwords sagwatch "$MQTT_PASSWORD"
if [ -n "${MQTT_LISTEN_PASSWORD:-}" ]; then
    mosquitto_passwd -b /mosquitto/data/passwords listener "$MQTT_LISTEN_PASSWORD"
fi
exec mosquitto -c /mosquitto/config/mosquitto.conf
