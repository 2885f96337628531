// Package textfile turns a file, however an editor or another system saved it,
// into UTF-8 text with LF line ends. Every reader of users' files starts here.
// The package keeps no state.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Decode returns data as valid UTF-8 with LF line ends and no byte-order mark.
//
// The encoding is detected from the bytes before an XML declaration is believed, because
// editors change the one without the other: a declared encoding is used only
// for data that is no Unicode, and Windows-1252 if there is none.
func Decode(data []byte) string {
	if from := detect(data); from != nil {
		data, _ = from.NewDecoder().Bytes(data) // decoders replace what is invalid, and do not fail
	} else if !utf8.Valid(data) {
		data = mend(data)
	}
	data = bytes.TrimLeft(data, "\uFEFF")
	data = bytes.TrimSuffix(data, []byte("\x1a")) // DOS's end of file
	var text strings.Builder                      // one copy, since a file may have many megabytes
	text.Grow(len(data))
	for {
		line, rest, found := bytes.Cut(data, []byte("\r"))
		text.Write(line)
		if !found {
			return text.String()
		}
		text.WriteByte('\n')
		data = bytes.TrimPrefix(rest, []byte("\n"))
	}
}

var declaration = regexp.MustCompile(`^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)`)

// detect returns the encoding of data, or nil for UTF-8, perhaps with stray bytes.
func detect(data []byte) encoding.Encoding {
	head := data[:min(len(data), 256)]
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	var zeros [2]int // at even and at odd offsets: ASCII in UTF-16 leaves every other byte zero
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"), zeros[1] > 2*zeros[0]+len(head)/16:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case zeros[0] > 2*zeros[1]+len(head)/16:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case utf8.Valid(data), starts("\xef\xbb\xbf"):
		return nil
	}
	if declared := declaredCodePage(head); declared != nil {
		return declared
	}
	if mostlyUTF8(data) {
		return nil
	}
	return charmap.Windows1252
}

func declaredCodePage(data []byte) encoding.Encoding {
	m := declaration.FindSubmatch(data[:min(len(data), 256)])
	if m == nil || bytes.HasPrefix(bytes.ToLower(m[1]), []byte("utf")) {
		return nil
	}
	declared, _ := htmlindex.Get(string(m[1])) // nil for a name that it does not know
	return declared
}

// mostlyUTF8 tells UTF-8 into which an older editor has put a character from
// text in a code page, whose bytes form valid sequences only by rare chance.
func mostlyUTF8(data []byte) bool {
	balance := 0
	for _, r := range string(data) {
		if r == utf8.RuneError {
			balance--
		} else if r >= utf8.RuneSelf {
			balance++
		}
	}
	return balance >= 0
}

// mend reads each byte that is no UTF-8 as Windows-1252.
func mend(data []byte) []byte {
	mended := make([]byte, 0, len(data))
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		mended, data = utf8.AppendRune(mended, r), data[size:]
	}
	return mended
}

// GuessedCodePage reports whether data is no Unicode and declares no code page,
// with a warning and its line. A wrong guess changes names.
func GuessedCodePage(data []byte) (line int, warning string, guessed bool) {
	if utf8.Valid(data) || declaredCodePage(data) != nil || bytes.IndexByte(data, 0) >= 0 { // only UTF-16 and UTF-32 hold zeros
		return 0, "", false
	}
	line = 1
	for _, r := range Decode(data) {
		if r == '\n' {
			line++
		} else if r >= utf8.RuneSelf {
			return line, fmt.Sprintf("the file is not UTF-8, so takt has guessed that the character here is %c; save the file as UTF-8", r), true
		}
	}
	return 0, "", false
}

// TooLargeError says that a file has more bytes than its reader takes.
type TooLargeError struct{ Limit int64 }

func (e TooLargeError) Error() string {
	size := fmt.Sprintf("%d bytes", e.Limit)
	if e.Limit%(1<<20) == 0 {
		size = fmt.Sprintf("%d MB", e.Limit>>20)
	}
	return "the file is larger than " + size + ", the most that takt reads; split it, or check that it is the right file"
}

// Read decodes all of r. Past limit bytes it stops, with a [TooLargeError].
func Read(r io.Reader, limit int64) (string, error) { return decoded(Bytes(r, 0, limit)) }

// Bytes is [Read] without the decoding. It makes room for the expected size at once.
func Bytes(r io.Reader, expected, limit int64) ([]byte, error) {
	data := bytes.NewBuffer(make([]byte, 0, min(expected, limit)+bytes.MinRead))
	_, err := data.ReadFrom(io.LimitReader(r, limit+1))
	switch {
	case err != nil:
		return nil, err
	case int64(data.Len()) > limit:
		return nil, TooLargeError{limit}
	}
	return data.Bytes(), nil
}

func decoded(data []byte, err error) (string, error) {
	if err != nil {
		return "", err
	}
	return Decode(data), nil
}

// ReadFile is [Read] for the file at path.
func ReadFile(path string, limit int64) (string, error) {
	return decoded(readRegular(os.Stat, func(name string) (fs.File, error) { return os.Open(name) }, path, limit))
}

// ReadFS is [Read] for a file of fsys.
func ReadFS(fsys fs.FS, name string, limit int64) (string, error) {
	return decoded(BytesFS(fsys, name, limit))
}

// BytesFS is [ReadFS] without the decoding.
func BytesFS(fsys fs.FS, name string, limit int64) ([]byte, error) {
	return readRegular(func(name string) (fs.FileInfo, error) { return fs.Stat(fsys, name) }, fsys.Open, name, limit)
}

// readRegular looks before it opens, because opening a named pipe waits for a writer.
func readRegular(stat func(string) (fs.FileInfo, error), open func(string) (fs.File, error), name string, limit int64) ([]byte, error) {
	info, err := stat(name)
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, errors.New("this is no ordinary file; give the name of a text file")
	case info.Size() > limit:
		return nil, TooLargeError{limit}
	}
	f, err := open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return Bytes(f, info.Size(), limit)
}

// Explain words an error of this package's readers for a message that already
// names the file: what is wrong, and what to do.
func Explain(err error) string {
	var path *fs.PathError
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return "there is no such file; check its name"
	case errors.Is(err, fs.ErrPermission):
		return "takt may not read this; check its owner and permissions"
	case errors.As(err, &path):
		return fmt.Sprintf("this cannot be read (%v); check the file and its disk", path.Err)
	}
	return err.Error()
}
