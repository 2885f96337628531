package plan

import (
	"github.com/taktplc/takt/iec"
	"github.com/taktplc/takt/logic"
)

// A POU is a program as the plan knows it.
type POU struct {
	Name string
	// Code is a compiled program in its intermediate form. Without it, the POU
	// is the Go program of that name.
	Code []byte `json:",omitzero"`
	// Missing says that there is no such program, which only a simulation
	// allows. It does nothing.
	Missing bool `json:",omitzero"`
	// Reads and Writes list the tags that it declared. What it writes it may
	// also read.
	Reads, Writes []int `json:",omitzero"`
}

// Programs makes the Go programs of a takt binary, by name.
type Programs map[string]func() logic.Program

// Find returns the maker of the program with that name in any letter case, or nil.
func (ps Programs) Find(name string) func() logic.Program {
	for known, newProgram := range ps {
		if iec.Fold(known) == iec.Fold(name) {
			return newProgram
		}
	}
	return nil
}

// A Stateful is a compiled program with state that its variables' tags do not show.
type Stateful interface {
	// Inherit is called between two cycles when a reload replaces the program
	// of the same name. The variables' tags already have their values.
	Inherit(old logic.Program)
}
