package plan

import (
	"reflect"
	"slices"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/iodrv"
)

// sameDevice reports whether a driver that was loaded for a serves b too. Its
// place in the tree's order, its task, the lines of its files and the words that
// describe its channels do not count.
func sameDevice(a, b *Device) bool {
	essence := func(d Device) Device {
		d.Parent, d.Instance, d.Task, d.Tags, d.Channels = 0, 0, 0, nil, nil
		return d
	}
	return same(essence(*a), essence(*b)) && slices.EqualFunc(a.Channels, b.Channels, func(x, y iodrv.Channel) bool {
		x.Unit, x.Description = y.Unit, y.Description
		return same(&x, &y)
	})
}

// SameConversion reports whether a channel's value means the same in two devices.
func SameConversion(a *Device, inA int, b *Device, inB int) bool {
	return same(a.Channels[inA].Point, b.Channels[inB].Point) && same(a.Options, b.Options)
}

// same is reflect.DeepEqual that passes over positions in files.
func same(a, b any) bool {
	return reflect.TypeOf(a) == reflect.TypeOf(b) && sameButForPositions(reflect.ValueOf(a), reflect.ValueOf(b))
}

func sameButForPositions(a, b reflect.Value) bool {
	switch a.Kind() {
	case reflect.Pointer:
		return a.IsNil() == b.IsNil() && (a.IsNil() || sameButForPositions(a.Elem(), b.Elem()))
	case reflect.Slice:
		same := a.Len() == b.Len()
		for i := 0; same && i < a.Len(); i++ {
			same = sameButForPositions(a.Index(i), b.Index(i))
		}
		return same
	case reflect.Map:
		return reflect.DeepEqual(a.Interface(), b.Interface())
	case reflect.Struct:
		same := true
		for i := 0; same && i < a.NumField() && a.Type() != reflect.TypeFor[diag.Pos](); i++ {
			same = sameButForPositions(a.Field(i), b.Field(i))
		}
		return same
	}
	return a.Equal(b)
}
