<?xml version="1.0" encoding="utf-8"?>
<!-- Stands in for the library of the SM_16UNIVIN. The layout is that of the vendor's driver,
     github.com/SequentMicrosystems/16univin-rpi. Like that driver, it writes one value in each transfer. -->
<DeviceDescription xmlns="http://www.3s-software.com/schemas/DeviceDescription-1.0.xsd" xmlns:t="urn:takt:io:1">
  <Device>
    <DeviceIdentification><Type>500</Type><Id>FFFF 7B0E</Id><Version>1.0.0.0</Version></DeviceIdentification>
    <DeviceInfo><Name>SM_16UNIVIN register map</Name><Description>Sixteen universal inputs</Description><Vendor>takt</Vendor></DeviceInfo>
    <Custom><t:Provides library="Raspberry I2C 16UNIVIN" vendor="Sequent Microsystems" version="1.0.0.0" fb="SM_16UNIVIN"/></Custom>
    <Connector moduleType="500" interface="takt.I2C" role="child" connectorId="1" hostpath="-1">
      <DriverInfo needsBusCycle="true">
        <RequiredLib libname="takt.RegisterMap" vendor="takt" version="*">
          <FBInstance basename="$(DeviceName)" fbname="RegisterMap"><Initialize methodName="Initialize"/></FBInstance>
        </RequiredLib>
      </DriverInfo>
      <HostParameterSet>
        <Parameter ParameterId="1" type="std:USINT"><Name>Address</Name><Default>16#58</Default></Parameter>
      </HostParameterSet>
      <Custom>
        <t:Registers order="DCBA" maxWrite="1"/>
        <t:Channel name="led{n}" for="1..16" direction="output" address="register:0.{n-1}" raw="WORD"/>
        <t:Channel name="in{n}" for="1..16" address="register:4.{n-1}" raw="WORD"/>
        <t:Channel name="uIn{n}" for="1..16" type="REAL" unit="V" address="register:{6 + 2*(n-1)}"
                   raw="UINT" scale="0.001" poll="100ms">
          <t:Case bad="the input is not set to a voltage or a current; see the setting inputType{n}">
            <t:When address="register:219" is="3..255"/>
            <t:When address="register:{223 + TRUNC((n-1)/2)}" bits="{4*((n-1) MOD 2)}..{4*((n-1) MOD 2) + 3}" is="1..2"/>
          </t:Case>
        </t:Channel>
        <t:Channel name="r1k_{n}" for="1..16" type="UINT" unit="Ω" address="register:{38 + 2*(n-1)}" poll="500ms">
          <t:Case bad="the input is not set to 1 kΩ; see the setting inputType{n}">
            <t:When address="register:219" is="3..255"/>
            <t:When address="register:{223 + TRUNC((n-1)/2)}" bits="{4*((n-1) MOD 2)}..{4*((n-1) MOD 2) + 3}" isNot="1"/>
          </t:Case>
        </t:Channel>
        <t:Channel name="r10k_{n}" for="1..16" type="UINT" unit="Ω" address="register:{70 + 2*(n-1)}" poll="500ms">
          <t:Case bad="the input is not set to 10 kΩ; see the setting inputType{n}">
            <t:When address="register:219" is="3..255"/>
            <t:When address="register:{223 + TRUNC((n-1)/2)}" bits="{4*((n-1) MOD 2)}..{4*((n-1) MOD 2) + 3}" isNot="2"/>
          </t:Case>
        </t:Channel>
        <t:Channel name="count{n}" for="1..16" type="UDINT" address="register:{106 + 4*(n-1)}" poll="500ms"/>
        <!-- From version 3 of the board, which register 219 holds: 0 to 10 V, 1 kΩ, 10 kΩ, 4 to 20 mA, 0 to 3.3 V. -->
        <t:Channel name="inputType{n}" for="1..16" type="USINT" direction="setting" min="0" max="4"
                   address="register:{223 + TRUNC((n-1)/2)}" bits="{4*((n-1) MOD 2)}..{4*((n-1) MOD 2) + 3}"/>
        <t:Channel name="countEnable" type="WORD" direction="setting" address="register:103"/>
      </Custom>
    </Connector>
  </Device>
</DeviceDescription>
