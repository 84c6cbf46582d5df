<!-- Runs Sagwatch as a Windows service, through WinSW 2.12. See docs/reference/deployment.md. %BASE% is this file's folder. -->
<service>
  <id>sagwatch</id>
  <name>Sagwatch</name>
  <description>Power-quality monitor</description>
  <executable>%BASE%\venv\Scripts\sagwatch.exe</executable>
  <arguments>serve</arguments>

  <!-- Join several site files with a semicolon. -->
  <env name="SAGWATCH_SITES" value="%BASE%\site\site.toml"/>
  <env name="SAGWATCH_DATA_DIR" value="%BASE%\data"/>
  <env name="SAGWATCH_HTTP" value="127.0.0.1:8080"/>
  <env name="SAGWATCH_MQTT" value="mqtt://127.0.0.1:1883"/>
  <env name="SAGWATCH_MQTT_USERNAME" value="sagwatch"/>
  <env name="SAGWATCH_MQTT_PASSWORD_FILE" value="%BASE%\mqtt-password.txt"/>
  <!--
  <env name="SAGWATCH_INFLUX" value="http://127.0.0.1:8086/sagwatch"/>
  <env name="SAGWATCH_INFLUX_USERNAME" value="sagwatch"/>
  <env name="SAGWATCH_INFLUX_PASSWORD_FILE" value="%BASE%\influx-password.txt"/>
  -->
  <env name="NUMBA_CACHE_DIR" value="%BASE%\data\cache\numba"/>
  <env name="MPLCONFIGDIR" value="%BASE%\data\cache\matplotlib"/>

  <serviceaccount>
    <domain>NT AUTHORITY</domain>
    <user>LocalService</user>
  </serviceaccount>
  <startmode>Automatic</startmode>
  <onfailure action="restart" delay="5 sec"/>
  <!-- WinSW stops it with Ctrl-C, and waits this long. -->
  <stoptimeout>60 sec</stoptimeout>
  <logpath>%BASE%\logs</logpath>
  <log mode="roll-by-size">
    <sizeThreshold>10240</sizeThreshold>
    <keepFiles>8</keepFiles>
  </log>
</service>
