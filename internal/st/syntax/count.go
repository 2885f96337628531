package syntax

// Count returns the number of words and symbols in a text, and keeps none of
// them. It ends at the one with which the count passes most, and returns its line.
func Count(text string, most int) (tokens, lastLine int) {
	s := scanner{rest: text, pos: Pos{1, 1}, keys: map[string]string{}}
	for t := s.next(); t.class != endOfFile && tokens <= most; t = s.next() {
		tokens, lastLine = tokens+1, int(t.Line)
	}
	return tokens, lastLine
}
