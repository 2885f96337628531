package ssi

// A Decoder finds the frames in one stream. The result does not depend on where
// the stream is divided.
//
// SSI has no checksum. When a wrong length leaves the next frame's start in
// doubt, the Decoder drops bytes until it finds the header of a data message
// whose id, format and length agree. On the way it reports those where two do.
type Decoder struct {
	Dialect Dialect
	hunting bool
}

// Next reads the first frame of stream into f. raw is that frame or, with an
// error, the bytes to blame. rest is what to pass next time; after [ErrShort],
// with more appended. It is then shorter than [MaxFrame].
func (d *Decoder) Next(f *Frame, stream []byte) (raw, rest []byte, err error) {
	for ; len(stream) >= headerSize; stream = stream[1:] {
		size, possible := d.Dialect.size(stream)
		format, marked := Format(stream[atFormat]), stream[atID] == id
		exact := possible && format.layout().size > 0 // the very size that its format has
		switch {
		case d.hunting && !(format.IsData() && (marked || exact)):
			continue
		case marked && !possible:
			d.hunting = true
			return stream[:headerSize], stream[1:], ErrLength
		case !marked && (d.hunting || !exact):
			d.hunting = true
			return stream[:headerSize], stream[1:], ErrID
		}
		d.hunting = false
		switch {
		case len(stream) < size:
			return nil, stream, ErrShort
		case !marked:
			return stream[:size], stream[size:], ErrID
		}
		return stream[:size], stream[size:], d.Dialect.decode(f, stream[:size])
	}
	return nil, stream, ErrShort
}
