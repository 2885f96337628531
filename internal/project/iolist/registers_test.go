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
