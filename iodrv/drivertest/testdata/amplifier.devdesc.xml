<?xml version="1.0" encoding="utf-8"?>
<DeviceDescription xmlns="http://www.3s-software.com/schemas/DeviceDescription-1.0.xsd">
  <Device>
    <DeviceIdentification><Type>40200</Type><Id>FFFF 7B11</Id><Version>1.0.0.0</Version></DeviceIdentification>
    <DeviceInfo><Name>Amplifier</Name><Vendor>Example</Vendor></DeviceInfo>
    <Connector moduleType="40200" interface="takt.Host" role="child" connectorId="1" hostpath="-1">
      <DriverInfo>
        <RequiredLib libname="Amplifier" vendor="Example" version="*">
          <FBInstance basename="$(DeviceName)" fbname="Amplifier"><Initialize methodName="Initialize"/></FBInstance>
        </RequiredLib>
      </DriverInfo>
      <HostParameterSet>
        <Parameter ParameterId="1" type="std:INT"><Attributes channel="none"/><Default>1</Default><Name>Gain</Name></Parameter>
        <Parameter ParameterId="1001" type="std:INT"><Attributes channel="input"/><Name>level</Name></Parameter>
        <Parameter ParameterId="2001" type="std:INT"><Attributes channel="output"/><Name>drive</Name></Parameter>
      </HostParameterSet>
    </Connector>
  </Device>
</DeviceDescription>
