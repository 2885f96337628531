<?xml version="1.0" encoding="utf-8"?>
<!-- Stands in for the library of the SM_HOME. The layout is that of the vendor's driver,
     github.com/SequentMicrosystems/ioplus-rpi. Like that driver, it writes one value in each transfer. -->
<DeviceDescription xmlns="http://www.3s-software.com/schemas/DeviceDescription-1.0.xsd" xmlns:t="urn:takt:io:1">
  <Device>
    <DeviceIdentification><Type>500</Type><Id>FFFF 7B0C</Id><Version>1.0.0.0</Version></DeviceIdentification>
    <DeviceInfo><Name>SM_HOME register map</Name><Description>Home automation: relays, analogue inputs and outputs, opto inputs</Description><Vendor>takt</Vendor></DeviceInfo>
    <Custom><t:Provides library="Raspberry I2C HOME AUTOMATION" vendor="Sequent Microsystems" version="1.0.0.0" fb="SM_HOME"/></Custom>
    <Connector moduleType="500" interface="takt.I2C" role="child" connectorId="1" hostpath="-1">
      <DriverInfo needsBusCycle="true">
        <RequiredLib libname="takt.RegisterMap" vendor="takt" version="*">
          <FBInstance basename="$(DeviceName)" fbname="RegisterMap"><Initialize methodName="Initialize"/></FBInstance>
        </RequiredLib>
      </DriverInfo>
      <HostParameterSet>
        <Parameter ParameterId="1" type="std:USINT"><Name>Address</Name><Default>16#28</Default></Parameter>
      </HostParameterSet>
      <Custom>
        <t:Registers order="DCBA" maxWrite="1" maxRead="4" readTwice="true"/>
        <t:Channel name="relay{n}" for="1..8" direction="output" address="register:0.{n-1}"/>
        <t:Channel name="uOut{n}" for="1..4" type="REAL" unit="V" direction="output" address="register:{40 + 2*(n-1)}"
                   raw="UINT" scale="0.001" min="0" max="10"/>
        <t:Channel name="pwm{n}" for="1..4" type="REAL" unit="%" direction="output" address="register:{48 + 2*(n-1)}"
                   raw="UINT" scale="0.01" min="0" max="100"/>
        <t:Channel name="in{n}" for="1..8" address="register:3.{n-1}"/>
        <t:Channel name="uIn{n}" for="1..8" type="REAL" unit="V" address="register:{24 + 2*(n-1)}"
                   raw="UINT" scale="0.001" noise="3" poll="100ms"/>
        <t:Channel name="count{n}" for="1..8" type="UDINT" address="register:{128 + 4*(n-1)}" noise="3" poll="100ms"/>
        <t:Channel name="countRising" type="BYTE" direction="setting" address="register:56"/>
        <t:Channel name="countFalling" type="BYTE" direction="setting" address="register:57"/>
      </Custom>
    </Connector>
  </Device>
</DeviceDescription>
