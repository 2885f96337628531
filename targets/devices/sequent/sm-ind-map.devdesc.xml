<?xml version="1.0" encoding="utf-8"?>
<!-- Stands in for the library of the SM_IND. The layout is that of the vendor's driver,
     github.com/SequentMicrosystems/megaind-rpi. Like that driver, it writes one value in each transfer.
     The stack level may be given in the address, in its own parameter, or in both. -->
<DeviceDescription xmlns="http://www.3s-software.com/schemas/DeviceDescription-1.0.xsd" xmlns:t="urn:takt:io:1">
  <Device>
    <DeviceIdentification><Type>500</Type><Id>FFFF 7B0B</Id><Version>1.0.0.0</Version></DeviceIdentification>
    <DeviceInfo><Name>SM_IND register map</Name><Description>Industrial automation: 0-10 V and 4-20 mA inputs and outputs</Description><Vendor>takt</Vendor></DeviceInfo>
    <Custom><t:Provides library="Raspberry I2C INDUSTRIAL AUTOMATION" vendor="Sequent Microsystems" version="1.0.0.0" fb="SM_IND"/></Custom>
    <Connector moduleType="500" interface="takt.I2C" role="child" connectorId="1" hostpath="-1">
      <DriverInfo needsBusCycle="true">
        <RequiredLib libname="takt.RegisterMap" vendor="takt" version="*">
          <FBInstance basename="$(DeviceName)" fbname="RegisterMap"><Initialize methodName="Initialize"/></FBInstance>
        </RequiredLib>
      </DriverInfo>
      <HostParameterSet>
        <Parameter ParameterId="1" type="std:USINT"><Name>Address</Name><Default>16#50</Default></Parameter>
        <Parameter ParameterId="2" type="std:USINT"><Name>StackLevel</Name><Default>0</Default></Parameter>
        <Parameter ParameterId="9001" type="std:SINT"><Name>Bipolar</Name><Default>-1</Default>
          <Description>A bit for each voltage input that measures ±10 V; -1 leaves the board as it is</Description></Parameter>
        <Parameter ParameterId="9002" type="std:BOOL"><Name>RangeJumpers</Name><Default>FALSE</Default>
          <Description>TRUE for a board on which jumpers select the ranges</Description></Parameter>
      </HostParameterSet>
      <Custom>
        <t:Registers order="DCBA" maxWrite="1" chip="{Address OR StackLevel}"/>
        <t:Limit parameter="StackLevel" min="0" max="7"/>
        <t:Limit parameter="Bipolar" min="-1" max="15"/>
        <t:Setup if="{Bipolar >= 0}"><t:Write address="register:16#7A" value="{MAX(Bipolar, 0)}" mask="16#0F"/></t:Setup>
        <t:Channel name="uOut{n}" for="1..4" type="REAL" unit="V" direction="output" address="register:{4 + 2*(n-1)}"
                   raw="INT" scale="0.001" min="0" max="10"/>
        <t:Channel name="iOut{n}" for="1..4" type="REAL" unit="mA" direction="output" address="register:{12 + 2*(n-1)}"
                   raw="UINT" scale="0.001" min="0" max="20"/>
        <t:Channel name="pwm{n}" for="1..4" type="REAL" unit="%" direction="output" address="register:{20 + 2*(n-1)}"
                   raw="UINT" scale="0.01" min="0" max="100"/>
        <t:Channel name="in{n}" for="1..4" address="register:3.{n-1}"/>
        <t:Channel name="uIn{n}" for="1..4" type="REAL" unit="V" address="register:{28 + 2*(n-1)}"
                   raw="INT" scale="0.001" poll="100ms">
          <t:Case if="{RangeJumpers = 0}" bad="the input is set to ±10 V; read uInBipolar{n}, or clear bit {n-1} of the parameter Bipolar">
            <t:When address="register:16#7A.{n-1}" is="1"/>
          </t:Case>
        </t:Channel>
        <t:Channel name="uInBipolar{n}" for="1..4" type="REAL" unit="V" address="register:{36 + 2*(n-1)}"
                   raw="INT" scale="0.001" offset="-10" poll="100ms">
          <t:Case if="{RangeJumpers = 0}" bad="the input is set to 0 to 10 V; set bit {n-1} of the parameter Bipolar, or RangeJumpers if jumpers select the range">
            <t:When address="register:16#7A.{n-1}" is="0"/>
          </t:Case>
        </t:Channel>
        <t:Channel name="iIn{n}" for="1..4" type="REAL" unit="mA" address="register:{44 + 2*(n-1)}"
                   raw="INT" scale="0.001" poll="100ms"/>
        <t:Channel name="count{n}" for="1..4" type="UINT" address="register:{106 + 2*(n-1)}" poll="100ms"/>
        <t:Channel name="countRising" type="BYTE" direction="setting" address="register:103"/>
        <t:Channel name="countFalling" type="BYTE" direction="setting" address="register:104"/>
        <t:Channel name="boardTemperature" type="USINT" unit="°C" address="register:114" poll="1s"/>
        <t:Channel name="supplyVoltage" type="REAL" unit="V" address="register:115" raw="UINT" scale="0.001" poll="1s"/>
        <t:Channel name="hostVoltage" type="REAL" unit="V" address="register:117" raw="UINT" scale="0.001" poll="1s"/>
      </Custom>
    </Connector>
  </Device>
</DeviceDescription>
