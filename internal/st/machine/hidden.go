package machine

import "encoding/binary"

// Hidden returns the initial memory of each [Private] of encoded code, by its Key,
// for the preview of a reload. A Go program, which has no code, gives nil.
func Hidden(data []byte) map[string]string {
	code, err := decode(data)
	if err != nil {
		return nil
	}
	hidden := make(map[string]string, len(code.Private))
	for _, p := range code.Private {
		var initial []byte
		for _, cell := range code.Memory[p.Cell:][:p.Size] {
			initial = binary.AppendUvarint(initial, cell)
		}
		hidden[p.Key] = string(initial)
	}
	return hidden
}
