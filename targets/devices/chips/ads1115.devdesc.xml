<?xml version="1.0" encoding="utf-8"?>
<!-- Texas Instruments ADS1115, in single-shot mode. -->
<DeviceDescription xmlns="http://www.3s-software.com/schemas/DeviceDescription-1.0.xsd" xmlns:t="urn:takt:io:1">
  <Device>
    <DeviceIdentification><Type>500</Type><Id>FFFF 7B1E</Id><Version>1.0.0.0</Version></DeviceIdentification>
    <DeviceInfo><Name>takt/ads1115</Name><Description>Four 16-bit analogue inputs</Description><Vendor>takt</Vendor></DeviceInfo>
    <Connector moduleType="500" interface="takt.I2C" role="child" connectorId="1" hostpath="-1">
      <DriverInfo needsBusCycle="true">
        <RequiredLib libname="takt.RegisterMap" vendor="takt" version="*">
          <FBInstance basename="$(DeviceName)" fbname="RegisterMap"><Initialize methodName="Initialize"/></FBInstance>
        </RequiredLib>
      </DriverInfo>
      <HostParameterSet>
        <Parameter ParameterId="1" type="std:USINT"><Name>Address</Name><Default>16#48</Default>
          <Description>16#48 to 16#4B</Description></Parameter>
        <Parameter ParameterId="2" type="std:USINT"><Name>Gain</Name><Default>1</Default>
          <Description>0 to 5: a range of ±6.144, 4.096, 2.048, 1.024, 0.512 or 0.256 V</Description></Parameter>
        <Parameter ParameterId="3" type="std:USINT"><Name>Rate</Name><Default>4</Default>
          <Description>0 to 7: 8, 16, 32, 64, 128, 250, 475 or 860 samples a second</Description></Parameter>
        <Parameter ParameterId="4" type="std:BOOL"><Name>Differential</Name><Default>FALSE</Default>
          <Description>TRUE: ain0 is AIN0 against AIN1, and ain1 is AIN2 against AIN3</Description></Parameter>
        <Parameter ParameterId="5" type="std:UDINT"><Name>Poll</Name><Default>100</Default><Unit>ms</Unit>
          <Description>The time between readings</Description></Parameter>
      </HostParameterSet>
      <Custom>
        <t:Registers registerBits="16"/>
        <t:Limit parameter="Gain" min="0" max="5"/>
        <t:Limit parameter="Rate" min="0" max="7"/>
        <t:Measure for="0..{MUX(Differential, 3, 1)}" poll="{Poll}ms">
          <t:Write address="register:1" value="{16#8103 + SHL(MUX(Differential, 4 + n, 3*n), 12) + SHL(Gain, 9) + SHL(Rate, 5)}"/>
          <t:Wait time="{ROUND(1200000 / MUX(Rate, 8, 16, 32, 64, 128, 250, 475, 860)) + 100}us"/> <!-- its clock may be 10 % slow -->
          <!-- It has finished, and was not reset meanwhile. -->
          <t:Expect address="register:1" value="{16#8103 + SHL(MUX(Differential, 4 + n, 3*n), 12) + SHL(Gain, 9) + SHL(Rate, 5)}"/>
          <t:Channel name="ain{n}" type="REAL" unit="V" address="register:0" raw="INT" invalid="32767, -32768"
                     scale="{MUX(Gain, 6.144, 4.096, 2.048, 1.024, 0.512, 0.256) / 32768}"/>
        </t:Measure>
      </Custom>
    </Connector>
  </Device>
</DeviceDescription>
