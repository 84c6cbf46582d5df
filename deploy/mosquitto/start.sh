#!/bin/sh
# Gives Sagwatch its password, keeps those of the meters, and starts the broker.
set -eu
umask 077
touch /mosquitto/data/passwords
mosquitto_passwd -b /mosquitto/data/passwords sagwatch "$MQTT_PASSWORD"
exec mosquitto -c /mosquitto/config/mosquitto.conf
