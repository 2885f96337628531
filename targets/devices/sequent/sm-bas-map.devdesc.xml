<?xml version="1.0" encoding="utf-8"?>
<!-- Stands in for the library of the SM_BAS. The layout is that of the vendor's driver,
     github.com/SequentMicrosystems/megabas-rpi. Like that driver, it writes one value in each transfer. -->
<DeviceDescription xmlns="http://www.3s-software.com/schemas/DeviceDescription-1.0.xsd" xmlns:t="urn:takt:io:1">
  <Device>
    <DeviceIdentification><Type>500</Type><Id>FFFF 7B0A</Id><Version>1.0.0.0</Version></DeviceIdentification>
    <DeviceInfo><Name>SM_BAS register map</Name><Description>Building automation: triacs, 0-10 V outputs, universal inputs</Description><Vendor>takt</Vendor></DeviceInfo>
    <Custom><t:Provides library="Raspberry I2C BAS" vendor="Sequent Microsystems" version="1.0.0.0" fb="SM_BAS"/></Custom>
    <Connector moduleType="500" interface="takt.I2C" role="child" connectorId="1" hostpath="-1">
      <DriverInfo needsBusCycle="true">
        <RequiredLib libname="takt.RegisterMap" vendor="takt" version="*">
          <FBInstance basename="$(DeviceName)" fbname="RegisterMap"><Initialize methodName="Initialize"/></FBInstance>
        </RequiredLib>
      </DriverInfo>
      <HostParameterSet>
        <Parameter ParameterId="1" type="std:USINT"><Name>Address</Name><Default>16#48</Default></Parameter>
      </HostParameterSet>
      <Custom>
        <t:Registers order="DCBA" maxWrite="1"/>
        <t:Channel name="triac{n}" for="1..4" direction="output" address="register:0.{n-1}"/>
        <t:Channel name="uOut{n}" for="1..4" type="REAL" unit="V" direction="output" address="register:{4 + 2*(n-1)}"
                   raw="UINT" scale="0.001" min="0" max="10"/>
        <t:Channel name="in{n}" for="1..8" address="register:3.{n-1}"/>
        <t:Channel name="uIn{n}" for="1..8" type="REAL" unit="V" address="register:{12 + 2*(n-1)}"
                   raw="INT" scale="0.001" poll="100ms">
          <t:Case bad="the input is not set to 0 to 10 V; see the setting inputTypes">
            <t:When address="register:216.{n-1}" is="1"/>
          </t:Case>
          <t:Case bad="the input is not set to 0 to 10 V; see the setting inputTypes">
            <t:When address="register:217.{n-1}" is="1"/>
          </t:Case>
        </t:Channel>
        <t:Channel name="r1k_{n}" for="1..8" type="UINT" unit="Ω" address="register:{28 + 2*(n-1)}" invalid="30000" poll="100ms">
          <t:Case bad="the input is not set to 1 kΩ; see the setting inputTypes">
            <t:When address="register:215.{n-1}" is="1"/>
          </t:Case>
          <t:Case bad="the input is not set to 1 kΩ; see the setting inputTypes">
            <t:When address="register:217.{n-1}" is="1"/>
          </t:Case>
        </t:Channel>
        <t:Channel name="r10k_{n}" for="1..8" type="UINT" unit="Ω" address="register:{44 + 2*(n-1)}" invalid="30000" poll="100ms">
          <t:Case bad="the input is not set to 10 kΩ; see the setting inputTypes">
            <t:When address="register:215.{n-1}" is="1"/>
          </t:Case>
          <t:Case bad="the input is not set to 10 kΩ; see the setting inputTypes">
            <t:When address="register:216.{n-1}" is="1"/>
          </t:Case>
        </t:Channel>
        <t:Channel name="count{n}" for="1..8" type="UDINT" address="register:{128 + 4*(n-1)}" poll="100ms"/>
        <!-- From version 5 of the board: a byte each for 0 to 10 V, 1 kΩ and 10 kΩ, with a bit for each input. -->
        <t:Channel name="inputTypes" type="DWORD" direction="setting" address="register:215" raw="UINT24"/>
        <t:Channel name="countRising" type="BYTE" direction="setting" address="register:103"/>
        <t:Channel name="countFalling" type="BYTE" direction="setting" address="register:104"/>
        <t:Channel name="boardTemperature" type="USINT" unit="°C" address="register:114" poll="1s"/>
        <t:Channel name="supplyVoltage" type="REAL" unit="V" address="register:115" raw="UINT" scale="0.001" poll="1s"/>
        <t:Channel name="hostVoltage" type="REAL" unit="V" address="register:117" raw="UINT" scale="0.001" poll="1s"/>
      </Custom>
    </Connector>
  </Device>
</DeviceDescription>
