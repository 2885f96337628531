package pipeline

import (
	"reflect"
	"testing"
)

func TestACloneSharesNoStage(t *testing.T) {
	p := &Pipeline{smooth: new(smoothing), convert: &conversion{scale: 2, counter: new(counter), exponent: new(exponent), threshold: new(threshold)}}
	var compare func(a, b reflect.Value)
	compare = func(a, b reflect.Value) {
		for i := range a.NumField() {
			switch x, y := a.Field(i), b.Field(i); {
			case x.Kind() != reflect.Pointer:
			case x.Pointer() == y.Pointer():
				t.Errorf("%s.%s is shared, or is missing from this test", a.Type(), a.Type().Field(i).Name)
			default:
				compare(x.Elem(), y.Elem())
			}
		}
	}
	clone := p.Clone()
	compare(reflect.ValueOf(*p), reflect.ValueOf(*clone))
	if !reflect.DeepEqual(p, clone) {
		t.Error("the clone differs")
	}
}
