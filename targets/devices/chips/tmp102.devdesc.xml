<?xml version="1.0" encoding="utf-8"?>
<!-- Texas Instruments TMP102, which is only read. In extended mode, which the kernel's driver sets, the
     temperature has 13 bits and bit 0 of its register is set. -->
<DeviceDescription xmlns="http://www.3s-software.com/schemas/DeviceDescription-1.0.xsd" xmlns:t="urn:takt:io:1">
  <Device>
    <DeviceIdentification><Type>500</Type><Id>FFFF 7B22</Id><Version>1.0.0.0</Version></DeviceIdentification>
    <DeviceInfo><Name>takt/tmp102</Name><Description>A temperature sensor</Description><Vendor>takt</Vendor></DeviceInfo>
    <Connector moduleType="500" interface="takt.I2C" role="child" connectorId="1" hostpath="-1">
      <DriverInfo needsBusCycle="true">
        <RequiredLib libname="takt.RegisterMap" vendor="takt" version="*">
          <FBInstance basename="$(DeviceName)" fbname="RegisterMap"><Initialize methodName="Initialize"/></FBInstance>
        </RequiredLib>
      </DriverInfo>
      <HostParameterSet>
        <Parameter ParameterId="1" type="std:USINT"><Name>Address</Name><Default>16#48</Default>
          <Description>16#48 to 16#4B</Description></Parameter>
        <Parameter ParameterId="2" type="std:UDINT"><Name>Poll</Name><Default>250</Default><Unit>ms</Unit>
          <Description>The time between readings</Description></Parameter>
      </HostParameterSet>
      <Custom>
        <t:Registers registerBits="16" poll="{Poll}ms"/>
        <t:Channel name="temperature" type="REAL" unit="°C" address="register:0" raw="INT" bits="4..15" scale="0.0625">
          <t:Case bits="3..15">
            <t:When address="register:0.0" raw="UINT" is="1"/>
          </t:Case>
        </t:Channel>
        <t:Setup><t:Wait time="35ms"/></t:Setup> <!-- it reads 0 °C until its first conversion ends -->
      </Custom>
    </Connector>
  </Device>
</DeviceDescription>
