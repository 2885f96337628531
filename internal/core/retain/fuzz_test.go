package retain

import (
	"reflect"
	"testing"
)

// FuzzStore gives its input a right checksum, so as to get past that.
func FuzzStore(f *testing.F) {
	f.Add("UDINT 2a Pump.starts\nSTRING 6869 note\nINT 5a aside limit\n", "left over")
	f.Fuzz(func(t *testing.T, lines, rest string) {
		body := []byte(heading + version + "\n" + lines)
		values, whole, err := decode(append(appendChecksum(body, body), rest...))
		if err != nil {
			return
		}
		if again, _, err := decode(whole); err != nil || !reflect.DeepEqual(again, values) {
			t.Errorf("%q holds %v, but the part that counts %v: %v", lines, values, again, err)
		}
	})
}
