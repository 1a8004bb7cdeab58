package format

import (
	"encoding/json"
	"slices"
)

// Acquisition is how and where a microscope took an image. Zero values are unknown.
//
// Formats that have no fields for it hold its JSON, whose names must therefore stay.
type Acquisition struct {
	Objective Objective `json:"objective,omitzero"`
	Channels  []Channel `json:"channels,omitempty"` // one for each index of C
	Position  *Position `json:"position,omitempty"`
}

// Objective is a microscope's lens.
type Objective struct {
	Aperture      float64 `json:"na,omitempty"`
	Magnification float64 `json:"magnification,omitempty"`
	Immersion     string  `json:"immersion,omitempty"` // OME's word, such as Oil
	Index         float64 `json:"immersion_index,omitempty"`
}

// Channel is one index of C.
type Channel struct {
	Name       string  `json:"name,omitempty"`
	Mode       string  `json:"mode,omitempty"` // OME's word, such as WideField
	Excitation float64 `json:"excitation_nm,omitempty"`
	Emission   float64 `json:"emission_nm,omitempty"`
	Pinhole    float64 `json:"pinhole_um,omitempty"`
	Colour     uint32  `json:"-"` // for display, as RGBA
	Table      string  `json:"-"` // ImageJ's display table
}

// Position is the place of the first sample.
type Position struct {
	ZYX  [3]float64 `json:"zyx"`
	Unit string     `json:"unit,omitempty"`
	Time float64    `json:"time,omitempty"` // in the unit of the time step
}

// HasOptics reports whether more is known of the channel than how to name and display it.
func (c Channel) HasOptics() bool {
	return c != Channel{Name: c.Name, Colour: c.Colour, Table: c.Table}
}

// ChannelNames returns nil unless some channel has a name.
func (a Acquisition) ChannelNames() (names []string) {
	if slices.ContainsFunc(a.Channels, func(c Channel) bool { return c.Name != "" }) {
		for _, c := range a.Channels {
			names = append(names, c.Name)
		}
	}
	return names
}

// HasOptics reports whether anything is known of the objective or of a channel's light.
func (a Acquisition) HasOptics() bool {
	return a.Objective != Objective{} || slices.ContainsFunc(a.Channels, Channel.HasOptics)
}

// Acquisition returns the image's, less the channels if they no longer match its shape.
func (h Header) Acquisition() Acquisition {
	a := h.Meta.Acquisition
	if len(a.Channels) != h.Length('C') {
		a.Channels = nil
	}
	return a
}

// Record returns the JSON of an acquisition, or nil if it would say nothing.
func (a Acquisition) Record() json.RawMessage {
	if a.ChannelNames() == nil && !a.HasOptics() && a.Position == nil {
		return nil
	}
	text, _ := json.Marshal(a) // Readers let only finite numbers in.
	return text
}

// ParseRecord undoes Record. A damaged record says nothing.
func ParseRecord(text []byte) (a Acquisition) {
	if json.Unmarshal(text, &a) != nil {
		return Acquisition{}
	}
	return a
}

// Channels returns a copy of what is known of each index of C.
func (h Header) Channels() []Channel {
	channels := make([]Channel, h.Length('C'))
	copy(channels, h.Acquisition().Channels)
	return channels
}

// EditChannels returns the channels for a reader to fill in from a list of n, or none if the image has another number.
func (h *Header) EditChannels(n int) []Channel {
	if n != h.Length('C') {
		return nil
	}
	if len(h.Meta.Channels) != n {
		h.Meta.Channels = make([]Channel, n)
	}
	return h.Meta.Channels
}
