package ssi_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/taktplc/takt/internal/testenv"
	"github.com/taktplc/takt/ssi"
)

// scan gives a decoder the stream in pieces, and words what it finds.
func scan(dialect ssi.Dialect, stream []byte, piece int) (found []string) {
	d := ssi.Decoder{Dialect: dialect}
	var buffered []byte
	for chunk := range slices.Chunk(stream, piece) {
		buffered = append(buffered, chunk...)
		for {
			var f ssi.Frame
			_, rest, err := d.Next(&f, buffered)
			buffered = rest
			if errors.Is(err, ssi.ErrShort) {
				break
			}
			if err != nil {
				found = append(found, err.Error())
			} else {
				found = append(found, values(&f))
			}
		}
		if len(buffered) >= ssi.MaxFrame {
			panic("the decoder waits for more than a frame")
		}
	}
	return found
}

func TestAStreamResynchronisesWhereverItIsDivided(t *testing.T) {
	stream := slices.Concat(
		wire(1, "01000000"),
		unhex("1000 22 ff03040100 0000 0000 01 01 63000000"),
		wire(1, "02000000"),
		unhex("ff02 21 ff03040100 0000 0000 01 01 63000000"),
		unhex("0010 21 ff03040100 0000 0000 01 01 63000000"),
		unhex("1000 00 ff03040100 0000 0000 01 01 63000000"),
		wire(7, "21"),
		unhex("0300 21 ff03"),
		wire(101, "03000000"),
		unhex("1500 21 ff03040100 0000 0000 65 65 1503 38 22 18 63000000"),
		[]byte("GET / HTTP/1.1\r\n\r\n"),
		unhex("4000 21 0000000000 0000 0000 00 00"), // noise that looks like a long system message
		wire(1, "04000000"),
	)
	want := []string{
		"0=1", ssi.ErrID.Error(), "0=2", ssi.ErrLength.Error(), ssi.ErrLength.Error(), ssi.ErrID.Error(), `0="!"`, ssi.ErrLength.Error(),
		"0=3", ssi.ErrTime.Error(), ssi.ErrID.Error(), "0=4",
	}
	for piece := 1; piece <= len(stream); piece++ {
		if got := scan(ssi.Dialect{}, stream, piece); !slices.Equal(got, want) {
			t.Fatalf("in pieces of %d:\n got %q\nwant %q", piece, got, want)
		}
	}
}

func dialectOf(bits uint8) ssi.Dialect {
	has := func(bit int) bool { return bits>>bit&1 != 0 }
	return ssi.Dialect{
		BigLength: has(0), BigStatus: has(1), BigFloats: has(2), BigWords: has(3), TwosComplement: has(4),
		HighBitFirst: has(6), ValidBits: has(7), InvalidMask: uint16(bits >> 5), StringLimit: ssi.MaxString,
	}
}

func TestWhatIsSetComesBack(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		dialect := dialectOf(rapid.Uint8Range(32, 255).Draw(t, "dialect"))
		a := rapid.SliceOfN(rapid.Byte(), 6, 6).Draw(t, "address")
		for df := ssi.Unsigned; df <= ssi.Command; df++ {
			sent := ssi.Frame{Address: ssi.Address{Region: a[0], Component: a[1], Module: a[2], Value: a[3], Subaddress: a[4]}, Type: a[5], Format: df, MessageStatus: rapid.Uint16().Draw(t, "status")}
			if rapid.Bool().Draw(t, "timed") {
				sent.Format, sent.Time = df+ssi.Timed, time.Duration(rapid.IntRange(0, 86_399_999).Draw(t, "ms"))*time.Millisecond
			}
			it := rapid.SampledFrom(slices.Collect(df.Items())).Draw(t, "item")
			v := ssi.Value{Invalid: rapid.Bool().Draw(t, "invalid")}
			switch {
			case df == ssi.Command:
				v.Number = 1
			case df == ssi.String:
				v.Text = rapid.SliceOfN(rapid.Byte(), 1, ssi.MaxString).Draw(t, "text")
			case it.Kind == ssi.Text:
				v.Text = rapid.SliceOfN(rapid.Byte(), 8, 8).Draw(t, "data")
			case it.Kind == ssi.Real:
				v.Number = float64(rapid.Float32().Draw(t, "real"))
			case it.Kind == ssi.Integer:
				v.Number = float64(rapid.Int32Min(-math.MaxInt32).Draw(t, "integer"))
			default:
				v.Number = float64(rapid.Uint64Max(1<<it.Bits-1).Draw(t, "bits"))
			}
			var got ssi.Frame
			refused := sent.Set(it.Index, v)
			b, err := dialect.Append(nil, &sent)
			err = errors.Join(refused, err, dialect.Decode(&got, b))
			if err != nil {
				t.Fatal(err)
			}
			back, _ := got.Value(it.Index)
			if fmt.Sprint(back, got.Address, got.Type, got.Format, got.Time, got.MessageStatus) != fmt.Sprint(v, sent.Address, sent.Type, sent.Format, sent.Time, sent.MessageStatus) {
				t.Fatalf("index %d of %+v came back as %+v", it.Index, sent, got)
			}
		}
	})
}

func FuzzDecoder(f *testing.F) {
	for _, area := range areas {
		f.Add(slices.Concat(wire(area.df, area.data), []byte{0x21}, wire(area.df+100, area.data)), uint8(0), uint8(3))
	}
	f.Fuzz(func(t *testing.T, stream []byte, bits, piece uint8) {
		d := ssi.Decoder{Dialect: dialectOf(bits)}
		if whole, divided := scan(d.Dialect, stream, len(stream)+1), scan(d.Dialect, stream, int(piece)+1); !slices.Equal(whole, divided) {
			t.Fatalf("whole %q, divided %q", whole, divided)
		}
		for {
			var first, second ssi.Frame
			raw, rest, err := d.Next(&first, stream)
			stream = rest
			if raw == nil {
				return
			} else if err != nil {
				continue
			}
			b, err := d.Dialect.Append(nil, &first)
			err = errors.Join(err, d.Dialect.Decode(&second, b))
			if err != nil || values(&first) != values(&second) || !bytes.Equal(b[2:14], raw[2:14]) {
				t.Fatalf("% x came back as % x (%v)", raw, b, err)
			}
		}
	})
}
