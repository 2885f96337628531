package iolist

import (
	"strings"
	"testing"
)

func TestRegisterLists(t *testing.T) {
	plain := Options{Table: "holding", Base: "0"}
	for _, c := range []struct {
		list string
		o    Options
		want string // a part of each point, or of each problem after "!", separated by " | "
	}{
		{"Name,Address\na,40101\nb,3x12\nc,\"40101,3\"\nd,\"40,102\"", Options{}, `"40101" | "30012" | "40101.3" | "40102"`},
		{"Name,Address,FC\na,100,03/06/16\nb,001Fh,FC04", Options{Base: "1"}, "holding:99 | input:30"},
		{"Name,Address\na,100", Options{Base: "0"}, "!add --table"},
		{"Name,Address,FC\na,30775,3", Options{}, "!add --base"},
		{"Name,Address\na,0", Options{Table: "coil", Base: "1"}, "!no address 0"},
		{"Name,Address,Type\na,10001,u16", Options{}, "!add --table"},
		{"Name,Address\na,33000", Options{}, "!--base reference"},
		{"Name,Address\na,33000", Options{Base: "reference"}, `"33000"`},
		{"Name,Address (hex)\na,0010", plain, "holding:16"},
		{"Register,Address,Description\n11,10,a\n13,12,b", Options{Table: "input"}, "input:10 | input:12"},
		{"Name,Address,Type\na,10-11,u32\nb,12~13,signed\nc,14.b3,bool\nd,20 - 23,ASCII", plain, `:10", type: UDINT | :12", type: DINT | :14.3", type: BOOL | STRING(8)`},
		{"Name,Address,Type\na,0,uint16be\nb,1,floatsw\nc,3,int32le", plain, "UINT, order: ABCD | REAL, order: CDAB | DINT, order: DCBA"},
		{"Name,Address,Type,Byte order\na,0,float,little endian", plain, "!--word"},
		{"Name,Address,Type\na,0xA.b8,byte", plain, `"holding:10", type: UINT, bits: 8..15`},
		{"Name,Address\n# a note, 1 of 2\n# of starts,40001", Options{}, "name: of_starts"},
		{"Name,Address,Bit\nRun,7,0\nMode,,4-7", plain, `holding:7.0 | "holding:7", bits: 4..7`},
		{"Name,Address\nEnergy,0\nEnergy,1\nEnergy,0\nReserved,2", plain, "name: Energy, | name: Energy_1,"},
		{"Title\tRegister type\tRegister\tDivision factor\nOut\tMODBUS_INPUT_REGISTER\t1\t10", Options{Base: "0"}, `"input:1", type: REAL, raw: UINT, scale: 0.1`},
		{"variable name,register,writable\na,0,yes", plain, "direction: setting"},
		{"Name;Address;Factor\na;4;10\nb;5;100", plain, "!--factor divide"},
		{"Name;Address;Factor\na;4;10\nb;5;1/4", Options{Table: "input", Base: "0", Factor: "divide"}, "scale: 0.1 | scale: 0.25"},
		{"Name;Address;Factor\na;4;10\nb;5;0,1", plain, "scale: 10 | scale: 0.1"},
		{"Name;Address;Scale\na;4;-2", Options{Table: "input", Base: "0", Factor: "exponent"}, "scale: 0.01"},
		{"Name,Address,Unit\na,0,0.1V\nb,1,10mA\nc,2,°C/10\nd,3,1/min", plain, "scale: 0.1, unit: V | scale: 10, unit: mA | scale: 0.1, unit: °C | \"holding:3\", unit: 1/min"},
		{"Name,Address,Unit,Gain\na,0,0.1V,10", plain, "scale: 0.1, unit: V"},
		{"Name,Address,Offset\na,40001,\"1,250.5\"", Options{}, "offset: 1250.5"},
		{"Name,Address,Multiplier\na,40001,\"1,250\"", Options{}, "!--decimal"},
		{"Name,Address,Scale\n\na,40001,0,1", Options{}, "!more cells than the header"},
		{"Meter\nNom;Adresse;\"Type de\ndonnées\"\n;(dec);\nInput registers;;\n\"Débit\nmax\";1;u16\nCoils;;\n2\" valve;1;bool\nTotal;;", Options{Base: "1"}, `Débit_max, address: "input:0" | _2_valve, address: "coil:0"`},
		{"1;a;2", Options{Table: "input", Base: "0", Columns: []string{"address=1", "name=2", "type=3"}, Words: []string{"type:2=int16*0.1"}}, `"input:1", type: REAL, raw: INT, scale: 0.1`},
		{"Name,Address,Type,Scale Factor,R/W\nW,83,int16,W_SF,RW\nW_SF,84,sunssf,,R", plain, "type: REAL, raw: INT, scaleFrom: W_SF} | name: W_SF"},
		{"Name,Address,Type,SF\nW,0,int16,W_SF\nW_SF,1,int16,\nW_SF,9,int16,", plain, "!several rows are called W_SF"},
		{"Name,Address,Type,Factor\nW,0,int16,Ratio\nRatio,1,int16,", plain, `!"Ratio" is not clear`},
		{"Name,Address,Type,Format\na,0,U32,FIX2\nb,2,S32,TEMP\nc,4,U32,ENUM", plain, "raw: UDINT, scale: 0.01 | raw: DINT, scale: 0.1 | type: UDINT}"},
		{"Name,Address,Type,Format,Res\na,0,U16,enum,none\nb,1,U16,percent,pump", plain, "UINT} | UINT}"},
		{"Name,Address,Res.\na,0,0.01", plain, "scale: 0.01"},
		{"Tag Name,Address,Client Access,Scaling,Raw Low,Raw High,Scaled Low,Scaled High\na,40001,RO,Linear,4000,20000,0,8\nb,40002,R/W,,,,,", Options{}, "scale: 0.0005, offset: -2} | direction: setting"},
		{"Name,Address,Scaling,Raw Low,Raw High,Scaled Low,Scaled High\na,40001,Square Root,0,100,0,8", Options{}, `!"Square Root" is not clear`},
		{"Name,Address,Unit\na,0,V (0.1)\nb,1,0.1 [V]\nc,2,0.5A/bit", plain, "scale: 0.1, unit: V} | scale: 0.1, unit: V} | scale: 0.5, unit: A}"},
		{"Name,Address,Type\na,0,S_DWORD\nb,2,U_DWORD_R\nc,4,UInt16[3]\nd,7,32BIT_UINT_3412\ne,9,long64", plain, "DINT} | UDINT, order: CDAB | ARRAY[1..3] OF UINT | UDINT, order: CDAB | LINT"},
		{"Name,Address,RD/WR\na,40013 (0x000C),RD/WR", Options{}, `"40013", direction: setting`},
		{"Name,Address,Type\na,40001,odd\nb,40002,u16", Options{SkipBadRows: true}, "name: b"},
	} {
		result, problems := open(station).Import("list.csv", c.list, c.o)
		var got []string
		for _, change := range result.Changes {
			got = append(got, change.New)
		}
		for _, problem := range problems {
			if !problem.Warning {
				got = append(got, "!"+problem.Message)
			}
		}
		wanted := strings.Split(c.want, " | ")
		ok := len(got) == len(wanted) && problems.Failed() == strings.HasPrefix(c.want, "!")
		for i := 0; ok && i < len(got); i++ {
			ok = strings.Contains(got[i], strings.TrimPrefix(wanted[i], "!"))
		}
		if !ok {
			t.Errorf("%q:\n got %q\nwant %s", c.list, got, c.want)
		}
	}
}

func TestScaleInADescriptionIsPointedOut(t *testing.T) {
	for text, want := range map[string]bool{"weight: Volt*10": true, "in 0.1 K": true, "divide by 100": true, "max 10 starts": false, "0x10 is off": false} {
		_, problems := open(station).Import("list.csv", "Name,Address,Notes\na,40001,"+text, Options{})
		if got := len(problems) == 1 && strings.Contains(problems[0].Message, "speaks of a scale"); got != want {
			t.Errorf("%q: %v", text, problems)
		}
	}
}
