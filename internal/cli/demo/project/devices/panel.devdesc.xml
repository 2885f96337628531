<?xml version="1.0" encoding="utf-8"?>
<DeviceDescription xmlns="http://www.3s-software.com/schemas/DeviceDescription-1.0.xsd">
  <Device>
    <DeviceIdentification><Type>40100</Type><Id>FFFF 7B03</Id><Version>1.0.0.0</Version></DeviceIdentification>
    <DeviceInfo><Name>Demo panel</Name><Description>Two simulated lamps</Description><Vendor>takt</Vendor></DeviceInfo>
    <Connector moduleType="40101" interface="takt.Host" role="child" connectorId="1" hostpath="-1">
      <DriverInfo needsBusCycle="false">
        <RequiredLib libname="takt.Simulator" vendor="takt" version="*">
          <FBInstance basename="$(DeviceName)" fbname="Simulator"><Initialize methodName="Initialize"/></FBInstance>
        </RequiredLib>
      </DriverInfo>
      <HostParameterSet>
        <Parameter ParameterId="2001" type="std:BIT">
          <Attributes channel="output"/><Name>filling</Name><Description>Green lamp</Description>
        </Parameter>
        <Parameter ParameterId="2002" type="std:BIT">
          <Attributes channel="output"/><Name>alarm</Name><Description>Red lamp</Description>
        </Parameter>
      </HostParameterSet>
    </Connector>
  </Device>
</DeviceDescription>
