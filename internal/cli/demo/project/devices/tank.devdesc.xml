<?xml version="1.0" encoding="utf-8"?>
<DeviceDescription xmlns="http://www.3s-software.com/schemas/DeviceDescription-1.0.xsd">
  <Device>
    <DeviceIdentification><Type>40100</Type><Id>FFFF 7B02</Id><Version>1.0.0.0</Version></DeviceIdentification>
    <DeviceInfo><Name>Demo tank</Name><Description>A simulated tank of 100 litres, with a pump and a drain valve</Description><Vendor>takt</Vendor></DeviceInfo>
    <Connector moduleType="40100" interface="takt.Host" role="child" connectorId="1" hostpath="-1">
      <DriverInfo needsBusCycle="true">
        <RequiredLib libname="takt.Demo" vendor="takt" version="*">
          <FBInstance basename="$(DeviceName)" fbname="Tank"><Initialize methodName="Initialize"/></FBInstance>
        </RequiredLib>
      </DriverInfo>
      <HostParameterSet>
        <Parameter ParameterId="1" type="std:REAL">
          <Attributes channel="none"/><Default>0</Default><Name>InitialLevel</Name><Unit>%</Unit><Description>The level at the start</Description>
        </Parameter>
        <Parameter ParameterId="1001" type="std:REAL">
          <Attributes channel="input"/><Name>level</Name><Unit>%</Unit><Description>Level transmitter</Description>
        </Parameter>
        <Parameter ParameterId="1002" type="std:REAL">
          <Attributes channel="input"/><Name>inflow</Name><Unit>l/s</Unit><Description>Flow meter after the pump</Description>
        </Parameter>
        <Parameter ParameterId="1003" type="std:REAL">
          <Attributes channel="input"/><Name>outflow</Name><Unit>l/s</Unit><Description>Flow meter after the valve</Description>
        </Parameter>
        <Parameter ParameterId="1004" type="std:BIT">
          <Attributes channel="input"/><Name>overfull</Name><Description>Float switch at 95 %</Description>
        </Parameter>
        <Parameter ParameterId="2001" type="std:BIT">
          <Attributes channel="output"/><Name>pump</Name><Description>Contactor of the pump</Description>
        </Parameter>
        <Parameter ParameterId="2002" type="std:BIT">
          <Attributes channel="output"/><Name>valve</Name><Description>Drain valve, closed without power</Description>
        </Parameter>
      </HostParameterSet>
    </Connector>
  </Device>
</DeviceDescription>
