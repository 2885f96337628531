package pipeline

import (
	"bytes"
	"errors"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/taktplc/takt/iec"
)

var (
	errTooLong     = errors.New("the text is longer than the point on the wire")
	errNoCharacter = errors.New("the text has a character that the point's encoding lacks")
)

// An encoding says how a text's characters lie on the wire.
type encoding uint8

const (
	guessed encoding = iota // read as whichever of the others fits, and written as UTF-8
	inUTF8
	inLatin1
	inUTF16 // one character a register
)

var encodings = map[string]encoding{
	"UTF8": inUTF8, "ASCII": inUTF8, "LATIN1": inLatin1, "ISO88591": inLatin1, "UTF16": inUTF16, "UCS2": inUTF16,
}

// textIndex ignores the word order: a device that sends the low word of a
// number first still sends the start of a text first.
func (w *wire) textIndex(i int) int { return order{swapBytes: w.order.swapBytes}.index(i, w.size) }

// decodeText returns a text without its padding, or the reason why there is none.
func (w *wire) decodeText(src []byte, tag iec.Type) (text, reason string) {
	data := make([]byte, len(src))
	for i := range data {
		data[i] = src[w.textIndex(i)]
	}
	var characters []rune
	switch first, _, _ := bytes.Cut(data, []byte{0}); {
	case w.encoding == inUTF16, w.encoding == guessed && singleCharacters(data, 1) > 0:
		characters = fromUTF16(data)
	case w.encoding == guessed && singleCharacters(data, 0) > 1:
		// This may as well be a text of one letter, followed by what an older one left.
		return "", maybeWide
	default:
		characters = fromBytes(first, w.encoding)
	}
	for len(characters) > 0 && characters[len(characters)-1] == ' ' {
		characters = characters[:len(characters)-1]
	}
	return fitText(characters, tag)
}

// singleCharacters counts the registers at the start of data that hold one
// character in their byte number at, and 0 in the other. It returns 0 if anything
// but padding follows them.
func singleCharacters(data []byte, at int) (n int) {
	for len(data) >= 2 && data[at] >= ' ' && data[1-at] == 0 {
		n, data = n+1, data[2:]
	}
	for _, c := range data {
		if c != 0 && c != 0xFF {
			return 0
		}
	}
	return n
}

func fromUTF16(data []byte) []rune {
	var units []uint16
	for ; len(data) >= 2; data = data[2:] {
		unit := uint16(data[0])<<8 | uint16(data[1])
		if unit == 0 || unit == 0xFFFF {
			break
		}
		units = append(units, unit)
	}
	return utf16.Decode(units)
}

// fromBytes drops the 16#FF of unwritten memory, and takes what is not UTF-8 for Latin-1.
func fromBytes(data []byte, e encoding) []rune {
	for len(data) > 0 && (data[len(data)-1] == 0xFF || data[len(data)-1] == ' ') {
		data = data[:len(data)-1]
	}
	if e != inLatin1 && utf8.Valid(data) {
		return bytes.Runes(data)
	}
	characters := make([]rune, len(data))
	for i, c := range data {
		characters[i] = rune(c)
	}
	return characters
}

// fitText returns a text in UTF-8. A STRING(n) holds n bytes, so a Latin-1 text
// that fills its registers may be too long that way. It then stays in Latin-1.
func fitText(characters []rune, tag iec.Type) (text, reason string) {
	text = string(characters)
	if tag.Holds(iec.Text(text)) {
		return text, ""
	}
	latin1 := make([]byte, len(characters))
	for i, c := range characters {
		if c > 0xFF || i >= tag.Len {
			return "", tooLongForTag
		}
		latin1[i] = byte(c)
	}
	return string(latin1), ""
}

// encodeText pads a text with zeros. It leaves dst alone if it refuses the text.
func (w *wire) encodeText(dst, text []byte) error {
	n, err := w.putText(nil, text)
	switch {
	case err != nil:
		return err
	case n > len(dst):
		return errTooLong
	}
	clear(dst)
	_, err = w.putText(dst, text)
	return err
}

// putText writes as much of the encoded text as dst takes, and returns its whole length.
func (w *wire) putText(dst, text []byte) (n int, err error) {
	put := func(c byte) {
		if n < len(dst) {
			dst[w.textIndex(n)] = c
		}
		n++
	}
	for len(text) > 0 {
		c, size := utf8.DecodeRune(text)
		if size == 1 || w.encoding <= inUTF8 {
			c, size = rune(text[0]), 1 // ASCII, Latin-1, or a byte that goes as it is
		}
		text = text[size:]
		switch {
		case w.encoding == inUTF16 && c <= 0xFFFF:
			put(byte(c >> 8))
		case c > 0xFF:
			return n, errNoCharacter
		}
		put(byte(c))
	}
	return n, nil
}
