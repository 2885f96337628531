<?xml version="1.0" encoding="utf-8"?>
<!-- Texas Instruments INA219. With a calibration of 4096, one count of current is 10 µV across the shunt. -->
<DeviceDescription xmlns="http://www.3s-software.com/schemas/DeviceDescription-1.0.xsd" xmlns:t="urn:takt:io:1">
  <Device>
    <DeviceIdentification><Type>500</Type><Id>FFFF 7B21</Id><Version>1.0.0.0</Version></DeviceIdentification>
    <DeviceInfo><Name>takt/ina219</Name><Description>Voltage, current and power</Description><Vendor>takt</Vendor></DeviceInfo>
    <Connector moduleType="500" interface="takt.I2C" role="child" connectorId="1" hostpath="-1">
      <DriverInfo needsBusCycle="true">
        <RequiredLib libname="takt.RegisterMap" vendor="takt" version="*">
          <FBInstance basename="$(DeviceName)" fbname="RegisterMap"><Initialize methodName="Initialize"/></FBInstance>
        </RequiredLib>
      </DriverInfo>
      <HostParameterSet>
        <Parameter ParameterId="1" type="std:USINT"><Name>Address</Name><Default>16#40</Default>
          <Description>16#40 to 16#4F</Description></Parameter>
        <Parameter ParameterId="2" type="std:LREAL"><Name>Shunt</Name><Default>0.1</Default><Unit>Ω</Unit></Parameter>
        <Parameter ParameterId="3" type="std:UDINT"><Name>Poll</Name><Default>100</Default><Unit>ms</Unit>
          <Description>The time between readings</Description></Parameter>
      </HostParameterSet>
      <Custom>
        <t:Registers registerBits="16" poll="{Poll}ms"/>
        <t:Limit parameter="Shunt" min="0.000001" max="1000"/>
        <t:Channel name="voltage" type="REAL" unit="V" address="register:2" raw="UINT" bits="3..15" scale="0.004"/>
        <t:Channel name="current" type="REAL" unit="A" address="register:1" raw="INT" scale="{0.00001 / Shunt}">
          <t:Case bad="the chip reports an overflow; use a smaller shunt">
            <t:When address="register:2.0" raw="UINT" is="1"/>
          </t:Case>
          <t:Case bad="the voltage across the shunt is at the end of its range of ±320 mV; use a smaller shunt">
            <t:When address="register:1" raw="INT" isNot="-31999..31999"/>
          </t:Case>
        </t:Channel>
        <t:Channel name="power" type="REAL" unit="W" address="register:3" raw="UINT" scale="{20 * 0.00001 / Shunt}">
          <t:Case bad="the chip reports an overflow; use a smaller shunt">
            <t:When address="register:2.0" raw="UINT" is="1"/>
          </t:Case>
          <t:Case bad="the voltage across the shunt is at the end of its range of ±320 mV; use a smaller shunt">
            <t:When address="register:1" raw="INT" isNot="-31999..31999"/>
          </t:Case>
        </t:Channel>
        <t:Setup>
          <t:Write address="register:0" value="16#399F"/> <!-- 32 V, ±320 mV, 12 bits, continuous -->
          <t:Write address="register:5" value="4096"/>
          <t:Wait time="2ms"/> <!-- the first conversions -->
        </t:Setup>
      </Custom>
    </Connector>
  </Device>
</DeviceDescription>
