package modbus

import (
	"fmt"
	"strconv"
	"strings"
)

// A Table is one of a server's four address spaces (4.3).
type Table uint8

// The tables.
const (
	Coils Table = iota
	Discretes
	Holdings
	Inputs
)

var tableNames = [...]string{"coil", "discrete", "holding", "input"}

func (t Table) String() string { return tableNames[t] }

// HoldsBits reports whether an address names one bit, not a register.
func (t Table) HoldsBits() bool { return t == Coils || t == Discretes }

// Writable reports whether a client may write to the table.
func (t Table) Writable() bool { return t == Coils || t == Holdings }

// Read returns the function that reads the table.
func (t Table) Read() Function { return ReadCoils + Function(t) }

// Bytes returns the size of count items in a message.
func (t Table) Bytes(count int) int {
	if t.HoldsBits() {
		return (count + 7) / 8
	}
	return 2 * count
}

// An Address is a place in a server, counted from 0 as on the wire.
type Address struct {
	Table  Table
	N      uint16
	Bit    int // in a register, if HasBit; 0 is the least significant
	HasBit bool
}

func (a Address) String() string {
	if a.HasBit {
		return fmt.Sprintf("%s:%d.%d", a.Table, a.N, a.Bit)
	}
	return fmt.Sprintf("%s:%d", a.Table, a.N)
}

// ParseAddress reads "holding:100", "input:16#0C", "holding:7.3", or the five
// or six digits of a manual that counts from 1, such as "40101".
func ParseAddress(s string) (Address, error) {
	place, bit, hasBit := strings.Cut(strings.ToLower(strings.TrimSpace(s)), ".")
	a, remedy := parsePlace(place)
	if remedy == "" && hasBit {
		n, err := strconv.ParseUint(bit, 10, 4)
		a.Bit, a.HasBit = int(n), true
		if a.Table.HoldsBits() {
			remedy = "only a register has bits"
		} else if err != nil {
			remedy = "a register has the bits 0 to 15"
		}
	}
	if remedy != "" {
		return Address{}, fmt.Errorf("%q is no Modbus address; %s", s, remedy)
	}
	return a, nil
}

func parsePlace(s string) (a Address, remedy string) {
	const forms = "use holding:N, input:N, coil:N or discrete:N, which count from 0, or five or six digits such as 40001, which count from 1"
	name, number, named := strings.Cut(s, ":")
	if !named {
		if len(s) != 5 && len(s) != 6 {
			return a, forms
		}
		table := strings.IndexByte("0143", s[0])
		n, err := strconv.ParseUint(s[1:], 10, 32)
		if table < 0 || err != nil || n < 1 || n > 1<<16 {
			return a, forms
		}
		return Address{Table: Table(table), N: uint16(n - 1)}, ""
	}
	number, base := strings.TrimSpace(number), 10
	for _, prefix := range []string{"16#", "0x"} {
		if digits, ok := strings.CutPrefix(number, prefix); ok {
			number, base = digits, 16
		}
	}
	for table, known := range tableNames {
		if strings.TrimSpace(name) == known {
			n, err := strconv.ParseUint(number, base, 16)
			if err != nil {
				return a, "give a number from 0 to 65535"
			}
			return Address{Table: Table(table), N: uint16(n)}, ""
		}
	}
	return a, forms
}
