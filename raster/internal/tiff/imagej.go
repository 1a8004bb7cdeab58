package tiff

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// The kinds of entries in ImageJ's private tag, as four letters each.
const (
	imageJMagic  = 0x494a494a // IJIJ
	imageJInfo   = 0x696e666f // info
	imageJLabels = 0x6c61626c // labl
	imageJTables = 0x6c757473 // luts
)

// acquisitionKey is our own line of the description, which ImageJ passes over.
const acquisitionKey = "acquisition"

// tableBytes is the size of a display table: 256 reds, greens and blues.
const tableBytes = 3 * 256

// properties are the key=value lines of an ImageJ description.
type properties map[string]string

func (p properties) count(key string) int {
	n, _ := strconv.Atoi(p[key])
	return max(n, 1)
}

func isImageJ(description string) bool {
	return strings.HasPrefix(description, "ImageJ=") || strings.HasPrefix(description, "SCIFIO=")
}

// holdsOnePlane reports whether a description that promises more was only copied from a stack. A stack
// that is cut off differs: it has further planes, and runs into the end of the file, not into its own directory.
func (s *series) holdsOnePlane(promised int) bool {
	start, size := s.pages[0].offsets[0], s.pages[0].contiguous()
	switch {
	case size == 0:
		return true
	case s.first.offset > start:
		return (s.first.offset-start)/size < int64(promised)
	}
	return (s.first.Size-start)/size < 2
}

func (s *series) arrangeImageJ(description string) error {
	p := properties{}
	for line := range strings.Lines(description) {
		key, value, _ := strings.Cut(line, "=")
		if key != acquisitionKey { // That is JSON, which has the same escapes and undoes them itself.
			value = format.UnescapeUnicode(value)
		}
		p[key] = strings.TrimSpace(value)
	}
	s.follows("ImageJ")
	lengths := []int{p.count("frames"), p.count("slices"), p.count("channels")}
	planes, promised := len(s.pages), p.count("images")
	samples := s.pages[0].samples
	channelsInPage := samples > 1 && lengths[2] == samples && lengths[0]*lengths[1] == planes
	if channelsInPage {
		lengths[2], promised = 1, planes
	}
	described, _ := grid.Product(lengths...)
	switch promised = max(promised, described); {
	case planes > 1 || promised <= 1:
	case s.holdsOnePlane(promised):
		s.Notef("ImageJ's description promises %d planes, but the file holds one", promised)
		described, lengths = 1, []int{1, 1, 1}
	default: // Past 4 GiB, ImageJ writes a directory for the first plane only.
		if err := s.repeat(promised); err != nil {
			return err
		}
		planes = promised
	}
	if described == planes {
		s.arrange(inOrder(p["order"], lengths))
		if channelsInPage && s.pages[0].planar { // Bio-Formats writes fluorescence channels so.
			s.takeSamplesForChannels()
		}
	} else {
		s.arrangeBare(planes)
		if described != 1 {
			s.Notef("ImageJ's description does not fit the %d pages, so its axes are ignored", planes)
		}
	}
	if p["cf"] != "" {
		s.Notef("ImageJ's calibration of the values is not applied or kept; the samples keep their stored values")
	}
	s.readImageJScale(p)
	s.Meta.Acquisition = format.ParseRecord([]byte(p[acquisitionKey]))
	s.readImageJEntries(planes)
	return nil
}

// inOrder rearranges the lengths of T, Z and C. An order, such as Micro-Manager's zct, names the fastest axis first.
func inOrder(order string, tzc []int) (axes string, lengths []int) {
	if order = strings.ToUpper(order); len(order) != 3 || strings.Trim("TZC", order) != "" {
		return "TZC", tzc
	}
	for _, letter := range slices.Backward([]byte(order)) {
		axes, lengths = axes+string(letter), append(lengths, tzc[strings.IndexByte("TZC", letter)])
	}
	return axes, lengths
}

func (s *series) readImageJScale(p properties) {
	s.Meta.TimeStep, s.Meta.TimeUnit = parseSize(p["finterval"]), p["tunit"]
	unit, z := p["unit"], parseSize(p["spacing"])
	if unit == "" && z == 0 {
		return
	}
	if z == 0 && s.Length('Z') > 1 && !s.AxesGuessed {
		z = 1
		s.Notef("the file gives no Z spacing, which ImageJ takes to mean 1 %s", unit)
	}
	s.Unit = unit
	s.Spacing = [3]float64{
		format.ConvertLength(z, cmp.Or(p["zunit"], unit), unit),
		format.ConvertLength(s.first.reciprocal(tagYResolution), cmp.Or(p["yunit"], unit), unit),
		s.first.reciprocal(tagXResolution),
	}
}

// readImageJEntries keeps the text, labels and display tables of the private tag.
func (s *series) readImageJEntries(planes int) {
	order := s.first.order
	var entries [][]byte
	data := s.first.bytes(tagImageJData)
	for _, size := range s.first.integers(tagImageJCounts) {
		if size < 0 || size > int64(len(data)) {
			return
		}
		entries, data = append(entries, data[:size]), data[size:]
	}
	if len(entries) == 0 || len(entries[0]) < 4 || order.Uint32(entries[0]) != imageJMagic {
		return
	}
	index, entries := entries[0][4:], entries[1:]
	for ; len(index) >= 8; index = index[8:] {
		count := min(int(order.Uint32(index[4:])), len(entries))
		for i, entry := range entries[:count] {
			switch kind := order.Uint32(index); {
			case kind == imageJInfo:
				s.Meta.Comment = decodeUTF16(entry, order)
			case kind == imageJLabels:
				s.Meta.Labels = append(s.Meta.Labels, decodeUTF16(entry, order))
			case kind == imageJTables && count == s.Length('C') && len(entry) == tableBytes:
				c := &s.EditChannels(count)[i]
				c.Table, c.Colour = string(entry), binary.BigEndian.Uint32([]byte{entry[255], entry[511], entry[767], 255})
			}
		}
		entries = entries[count:]
	}
	// Labels name the channels if they repeat from one slice to the next.
	labels, channels := s.Meta.Labels, s.Length('C')
	if channels > 1 && len(labels) == planes && slices.Equal(labels[channels:], labels[:planes-channels]) {
		for c := range s.EditChannels(channels) {
			s.Meta.Channels[c].Name = labels[c]
		}
	}
}

func decodeUTF16(b []byte, order binary.ByteOrder) string {
	units := make([]uint16, len(b)/2)
	for i := range units {
		units[i] = order.Uint16(b[2*i:])
	}
	return string(utf16.Decode(units))
}

func encodeUTF16(text string) (b []byte) {
	for _, unit := range utf16.Encode([]rune(text)) {
		b = le.AppendUint16(b, unit)
	}
	return b
}

var imageJAxes = regexp.MustCompile(`^T?Z?C?YXS?$`)

// fitsImageJ reports whether ImageJ would show the image as it is, and take
// from it no Z spacing that we do not know.
func fitsImageJ(h format.Header) bool {
	switch {
	case !imageJAxes.MatchString(h.Axes), h.Spacing[0] == 0 && h.Spacing[2] != 0 && h.Length('Z') > 1:
		return false
	case strings.HasSuffix(h.Axes, "S"):
		return h.Length('S') == 3 && h.Type == sample.Uint8 && !h.Alpha && h.Length('C') == 1
	}
	return slices.Contains([]sample.Type{sample.Uint8, sample.Uint16, sample.Int16, sample.Float32}, h.Type)
}

func imageJTags(h format.Header, o format.Options) []tag {
	planes := h.Length('T') * h.Length('Z') * h.Length('C')
	text := fmt.Sprintf("ImageJ=1.11a\nimages=%d\n", planes)
	add := func(key, value string) {
		if value != "" {
			text += key + "=" + strings.ReplaceAll(format.EscapeUnicode(value), "=", `\u003D`) + "\n"
		}
	}
	for i, key := range []string{"channels", "slices", "frames"} {
		if length := h.Length("CZT"[i]); length > 1 {
			add(key, strconv.Itoa(length))
		}
	}
	if planes > max(h.Length('T'), h.Length('Z'), h.Length('C')) {
		add("hyperstack", "true")
	}
	if h.Length('C') > 1 {
		add("mode", "composite")
	}
	if h.Spacing != [3]float64{} {
		add("unit", h.Unit)
		add("spacing", formatSize(h.Spacing[0]))
	}
	add("finterval", formatSize(h.Meta.TimeStep))
	add("tunit", h.Meta.TimeUnit)
	add(acquisitionKey, string(h.Acquisition().Record()))
	return append(imageJEntries(h, o, planes), textTag(tagDescription, text))
}

func imageJEntries(h format.Header, o format.Options, planes int) []tag {
	index := le.AppendUint32(nil, imageJMagic)
	var entries [][]byte
	add := func(kind uint32, more ...[]byte) {
		index = le.AppendUint32(le.AppendUint32(index, kind), uint32(len(more)))
		entries = append(entries, more...)
	}
	if info := comment(h, o); info != "" {
		add(imageJInfo, encodeUTF16(info))
	}
	labels := h.Meta.Labels
	if len(labels) != planes {
		labels = slices.Repeat(h.Acquisition().ChannelNames(), planes/h.Length('C'))
	}
	if len(labels) == planes {
		encoded := make([][]byte, planes)
		for i, label := range labels {
			encoded[i] = encodeUTF16(label)
		}
		add(imageJLabels, encoded...)
	}
	if tables := displayTables(h.Acquisition().Channels); tables != nil {
		add(imageJTables, tables...)
	}
	if entries == nil {
		return nil
	}
	entries = slices.Insert(entries, 0, index)
	sizes := make([]int64, len(entries))
	for i, entry := range entries {
		sizes[i] = int64(len(entry))
	}
	return []tag{numberTag(tagImageJCounts, typeLong, sizes...), {tagImageJData, typeByte, slices.Concat(entries...)}}
}

// displayTables returns each channel's table, or a ramp to its colour. ImageJ takes all or none.
func displayTables(channels []format.Channel) (tables [][]byte) {
	for _, c := range channels {
		table := []byte(c.Table)
		if c.Table == "" && c.Colour == 0 {
			return nil
		}
		for i := len(table); i < tableBytes; i++ {
			table = append(table, byte(int(byte(c.Colour>>(24-i/256*8)))*(i%256)/255))
		}
		tables = append(tables, table)
	}
	return tables
}

// comment returns the source's free text followed by this run's history.
func comment(h format.Header, o format.Options) string {
	return strings.TrimSpace(strings.TrimSpace(h.Meta.Comment) + "\n" + o.Entry())
}
