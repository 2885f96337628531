package pipeline

// The reasons for an Invalid verdict. They are constants, so that a point that
// stays bad allocates nothing.
const (
	markedInvalid = "the device sends the code for no reading that is listed under invalid; check the sensor"
	notBCD        = "the device sends a digit that is not BCD; check raw and order"
	notFinite     = "the device sends NaN or infinity; check the sensor, and the point's order"
	beyondCurve   = "the raw value is beyond the ends of the curve; check the sensor and its wire"
	noResult      = "the conversion has no result for the raw value; check the sensor and its wire"
	tooBigForTag  = "the value does not fit the tag's type; give the point a wider type"
	tooLongForTag = "the text is longer than the tag; give the point a longer STRING"
	maybeWide     = "the text seems to have one character a register; write encoding: utf16 with order: BADC, or else encoding: utf8"
	countFell     = "the count has fallen, and that is no overflow; it is good again when the count returns or rises"
	beyondCounter = "the count is not below the number at which counter says that it starts again; correct counter"
	scaleUnread   = "the point in scaleFrom did not come in the same reply; check that the device lets both be read together"
	scaleInvalid  = "the point in scaleFrom is bad"
	scaleTooBig   = "the point in scaleFrom holds no power of ten from -30 to 30; check that its type is signed, and that the device has it"
)

// Reason says why the last verdict was Invalid, and what the user can do.
func (p *Pipeline) Reason() string { return p.reason }
