<?xml version="1.0" encoding="utf-8"?>
<!-- Stands in for the library of the SM_MIO. The layout is that of the vendor's driver,
     github.com/SequentMicrosystems/multiio-rpi. Like that driver, it writes one value in each transfer. -->
<DeviceDescription xmlns="http://www.3s-software.com/schemas/DeviceDescription-1.0.xsd" xmlns:t="urn:takt:io:1">
  <Device>
    <DeviceIdentification><Type>500</Type><Id>FFFF 7B0D</Id><Version>1.0.0.0</Version></DeviceIdentification>
    <DeviceInfo><Name>SM_MIO register map</Name><Description>Multi-IO: relays, analogue inputs and outputs, RTDs, motor, servos</Description><Vendor>takt</Vendor></DeviceInfo>
    <Custom><t:Provides library="Raspberry I2C MULTIIO" vendor="Sequent Microsystems" version="1.0.0.0" fb="SM_MIO"/></Custom>
    <Connector moduleType="500" interface="takt.I2C" role="child" connectorId="1" hostpath="-1">
      <DriverInfo needsBusCycle="true">
        <RequiredLib libname="takt.RegisterMap" vendor="takt" version="*">
          <FBInstance basename="$(DeviceName)" fbname="RegisterMap"><Initialize methodName="Initialize"/></FBInstance>
        </RequiredLib>
      </DriverInfo>
      <HostParameterSet>
        <Parameter ParameterId="1" type="std:USINT"><Name>Address</Name><Default>16#06</Default></Parameter>
      </HostParameterSet>
      <Custom>
        <t:Registers order="DCBA" maxWrite="1"/>
        <t:Channel name="relay{n}" for="1..2" direction="output" address="register:0.{n-1}"/>
        <t:Channel name="led{n}" for="1..6" direction="output" address="register:3.{n-1}"/>
        <t:Channel name="uOut{n}" for="1..2" type="REAL" unit="V" direction="output" address="register:{16 + 2*(n-1)}"
                   raw="UINT" scale="0.001" min="0" max="10"/>
        <t:Channel name="iOut{n}" for="1..2" type="REAL" unit="mA" direction="output" address="register:{20 + 2*(n-1)}"
                   raw="UINT" scale="0.001" min="0" max="20" rawMin="4000"/>
        <t:Channel name="motor" type="REAL" unit="%" direction="output" address="register:24"
                   raw="INT" scale="0.1" min="-100" max="100"/>
        <t:Channel name="servo{n}" for="1..2" type="REAL" unit="%" direction="output" address="register:{26 + 2*(n-1)}"
                   raw="INT" scale="0.1" min="-140" max="140"/>
        <t:Channel name="in{n}" for="1..4" address="register:6.{n-1}"/>
        <t:Channel name="uIn{n}" for="1..2" type="REAL" unit="V" address="register:{8 + 2*(n-1)}"
                   raw="INT" scale="0.001" poll="100ms"/>
        <t:Channel name="iIn{n}" for="1..2" type="REAL" unit="mA" address="register:{12 + 2*(n-1)}"
                   raw="INT" scale="0.001" poll="100ms"/>
        <t:Channel name="temperature{n}" for="1..2" type="REAL" unit="°C" address="register:{30 + 4*(n-1)}"
                   poll="100ms"/>
        <t:Channel name="resistance{n}" for="1..2" type="REAL" unit="Ω" address="register:{38 + 4*(n-1)}" poll="100ms"/>
        <t:Channel name="count{n}" for="1..4" type="UDINT" address="register:{54 + 4*(n-1)}" poll="100ms"/>
        <t:Channel name="countRising" type="BYTE" direction="setting" address="register:49"/>
        <t:Channel name="countFalling" type="BYTE" direction="setting" address="register:50"/>
      </Custom>
    </Connector>
  </Device>
</DeviceDescription>
