#!/bin/sh
# Makes what compose.yaml needs: random passwords, the broker's certificate and a first site.
# It leaves alone what is already there.
set -eu

host=${1:-}
case $host in
    '' | -* | *[!A-Za-z0-9.:-]*)
        echo "usage: $0 HOST  (the name or address by which meters reach this machine)" >&2
        exit 2 ;;
    *:*) name=IP:$host ;;
    *[!0-9.]*) name=DNS:$host ;;
    *) name=IP:$host ;;
esac
cd "$(dirname "$0")"

if [ ! -e sites ]; then
    mkdir sites
    cp -R ../service/examples/demo sites/
    chmod -R a+rX sites
fi

umask 077

[ -e .env ] || echo "SITES=/sites/demo/site.toml" >.env
for secret in CONSOLE_TOKEN GRAFANA_ADMIN_PASSWORD GRAFANA_SECRET_KEY INFLUX_ADMIN_PASSWORD \
    INFLUX_PASSWORD INFLUX_READ_PASSWORD MQTT_PASSWORD MQTT_LISTEN_PASSWORD; do
    if ! grep -q "^$secret=" .env; then
        value=$(openssl rand -hex 24)
        [ -z "$(tail -c 1 .env)" ] || echo >>.env
        echo "$secret=$value" >>.env
    fi
done

if [ ! -e tls/broker.crt ]; then
    mkdir -p tls
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 3650 \
        -subj "/CN=Sagwatch broker" -addext "subjectAltName=$name" \
        -keyout tls/broker.key -out tls/broker.crt
    # The broker's container runs as a user of its own. The folder's mode keeps other users out.
    chmod 644 tls/broker.key tls/broker.crt
fi

echo "The passwords are in $PWD/.env. Meters should trust $PWD/tls/broker.crt."
