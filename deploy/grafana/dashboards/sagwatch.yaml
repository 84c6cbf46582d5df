{
  "apiVersion": 1,
  "providers": [
    {
      "name": "sagwatch",
      "type": "file",
      "folder": "Sagwatch",
      "options": {
        "path": "/etc/grafana/provisioning/dashboards/sagwatch"
      }
    }
  ]
}
