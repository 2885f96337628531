<?xml version="1.0" encoding="utf-8"?>
<!-- Eastron SDM120-Modbus and SDM120CT. Each value is a float, high word first. -->
<DeviceDescription xmlns="http://www.3s-software.com/schemas/DeviceDescription-1.0.xsd" xmlns:t="urn:takt:io:1">
  <Device>
    <DeviceIdentification><Type>40001</Type><Id>FFFF 7C10</Id><Version>1.0.0.0</Version></DeviceIdentification>
    <DeviceInfo><Name>takt/eastron-sdm120</Name><Description>Eastron SDM120 single-phase energy meter</Description><Vendor>takt</Vendor></DeviceInfo>
    <Connector moduleType="40001" interface="takt.Modbus" role="child" connectorId="1" hostpath="-1">
      <DriverInfo needsBusCycle="false">
        <RequiredLib libname="takt.Modbus" vendor="takt" version="*">
          <FBInstance basename="$(DeviceName)" fbname="Station"><Initialize methodName="Initialize"/></FBInstance>
        </RequiredLib>
      </DriverInfo>
      <HostParameterSet>
        <Parameter ParameterId="1" type="std:TIME"><Attributes channel="none"/><Default>T#100ms</Default><Name>UnitSilence</Name>
          <Description>The meter can miss a request that closely follows another unit's reply</Description></Parameter>
        <Parameter ParameterId="1001" type="std:REAL"><Attributes channel="input"/><Name>voltage</Name><Unit>V</Unit>
          <Custom><t:Point address="input:16#0000"/></Custom></Parameter>
        <Parameter ParameterId="1002" type="std:REAL"><Attributes channel="input"/><Name>current</Name><Unit>A</Unit>
          <Custom><t:Point address="input:16#0006"/></Custom></Parameter>
        <Parameter ParameterId="1003" type="std:REAL"><Attributes channel="input"/><Name>power</Name><Unit>W</Unit>
          <Custom><t:Point address="input:16#000C"/></Custom></Parameter>
        <Parameter ParameterId="1004" type="std:REAL"><Attributes channel="input"/><Name>apparentPower</Name><Unit>VA</Unit>
          <Custom><t:Point address="input:16#0012"/></Custom></Parameter>
        <Parameter ParameterId="1005" type="std:REAL"><Attributes channel="input"/><Name>reactivePower</Name><Unit>var</Unit>
          <Custom><t:Point address="input:16#0018"/></Custom></Parameter>
        <Parameter ParameterId="1006" type="std:REAL"><Attributes channel="input"/><Name>powerFactor</Name>
          <Custom><t:Point address="input:16#001E"/></Custom></Parameter>
        <Parameter ParameterId="1007" type="std:REAL"><Attributes channel="input"/><Name>frequency</Name><Unit>Hz</Unit>
          <Custom><t:Point address="input:16#0046"/></Custom></Parameter>
        <Parameter ParameterId="1008" type="std:REAL"><Attributes channel="input"/><Name>importEnergy</Name><Unit>kWh</Unit>
          <Custom><t:Point address="input:16#0048"/></Custom></Parameter>
        <Parameter ParameterId="1009" type="std:REAL"><Attributes channel="input"/><Name>exportEnergy</Name><Unit>kWh</Unit>
          <Custom><t:Point address="input:16#004A"/></Custom></Parameter>
        <Parameter ParameterId="1010" type="std:REAL"><Attributes channel="input"/><Name>importReactiveEnergy</Name><Unit>kvarh</Unit>
          <Custom><t:Point address="input:16#004C"/></Custom></Parameter>
        <Parameter ParameterId="1011" type="std:REAL"><Attributes channel="input"/><Name>exportReactiveEnergy</Name><Unit>kvarh</Unit>
          <Custom><t:Point address="input:16#004E"/></Custom></Parameter>
        <Parameter ParameterId="1012" type="std:REAL"><Attributes channel="input"/><Name>energy</Name><Unit>kWh</Unit>
          <Custom><t:Point address="input:16#0156"/></Custom></Parameter>
      </HostParameterSet>
    </Connector>
  </Device>
</DeviceDescription>
