{
  "apiVersion": 1,
  "datasources": [
    {
      "uid": "sagwatch-influxdb",
      "name": "Sagwatch InfluxDB",
      "type": "influxdb",
      "access": "proxy",
      "url": "http://influxdb:8086",
      "basicAuth": true,
      "basicAuthUser": "$SAGWATCH_INFLUX_USERNAME",
      "jsonData": {
        "version": "InfluxQL",
        "dbName": "sagwatch",
        "httpMode": "GET"
      },
      "secureJsonData": {
        "basicAuthPassword": "$SAGWATCH_INFLUX_PASSWORD"
      }
    }
  ]
}
