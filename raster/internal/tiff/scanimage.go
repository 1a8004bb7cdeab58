package tiff

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// scanSettings are ScanImage's, less the prefix of their version. Versions 3, 4 and 5 and those
// since 2016 each have their own names for one setting, so lookups take several.
type scanSettings map[string]string

var (
	scanSetting = regexp.MustCompile(`(?:^|[\r\n])(?:state|scanimage\.SI\d?|SI)\.([\w.]+) *= *([^\r\n]*)`)
	wholeNumber = regexp.MustCompile(`\d+`)
)

func readScanSettings(text string) scanSettings {
	settings := scanSettings{}
	for _, m := range scanSetting.FindAllStringSubmatch(text, -1) {
		settings[m[1]] = strings.Trim(m[2], "' ")
	}
	return settings
}

func (s scanSettings) text(keys ...string) (value string) {
	for _, key := range keys {
		value = cmp.Or(value, strings.TrimPrefix(s[key], "[]"))
	}
	return value
}

func (s scanSettings) size(keys ...string) float64 { return parseSize(s.text(keys...)) }
func (s scanSettings) count(keys ...string) int    { return int(min(max(s.size(keys...), 1), 1<<20)) }
func (s scanSettings) on(keys ...string) bool {
	return s.size(keys...) == 1 || s.text(keys...) == "true"
}

// channels returns the numbers of the channels that were saved.
func (s scanSettings) channels() []string {
	saved := wholeNumber.FindAllString(s.text("hChannels.channelSave", "channelsSave"), -1)
	for _, n := range []string{"1", "2", "3", "4"} {
		if s.on("acq.savingChannel" + n) {
			saved = append(saved, n)
		}
	}
	return saved
}

// scan is the order of ScanImage's pages: channels, repeats of a slice, slices, the frames of the focus's way back, volumes.
type scan struct {
	channels, repeats, slices, flyback int
	averaged                           int // frames in one page
}

func (s scanSettings) scan() scan {
	order := scan{
		channels: len(s.channels()), repeats: 1,
		slices:   s.count("hStackManager.actualNumSlices", "hStackManager.numSlices", "stackNumSlices", "acq.numberOfZSlices"),
		averaged: s.count("hScan2D.logAverageFactor", "loggingAverageFactor", "acqNumAveragedFrames", "acq.numAvgFramesSave"),
	}
	if order.slices == 1 || s["hStackManager.enable"] == "false" {
		order.slices = 1
		return order
	}
	fast := s.on("hFastZ.enable", "fastZEnable")
	if mode := s["hStackManager.stackMode"]; mode != "" {
		fast = mode == "fast"
	}
	switch frames := s.count("hStackManager.framesPerSlice", "acqNumFrames", "acq.numberOfFrames"); {
	case s.on("acq.averaging") && s["acq.numAvgFramesSave"] == "":
	case !fast, s["hStackManager.stackMode"] != "":
		order.repeats = max(frames/order.averaged, 1)
	}
	if fast && s.on("hFastZ.discardFlybackFrames", "fastZDiscardFlybackFrames") {
		order.flyback = int(min(s.size("hFastZ.numDiscardFlybackFrames", "fastZNumDiscardFrames"), 1<<20))
	}
	return order
}

// arrangeScanImage places the pages as the settings say.
func (s *series) arrangeScanImage(settings scanSettings, directories []directory) error {
	order, placed := settings.scan(), placement{}
	perVolume := order.slices*order.repeats + order.flyback
	for i, d := range directories {
		volume, frame := i/order.channels/perVolume, i/order.channels%perVolume
		if z := frame / order.repeats; z < order.slices {
			placed[plane{volume*order.repeats + frame%order.repeats, i % order.channels, z}] = d
		}
	}
	letters := "TZC"
	if order.repeats > 1 && len(directories) <= perVolume*order.channels {
		letters = "ZTC"
	}
	if _, err := s.place(placed, letters); err != nil {
		return err
	}
	if order.flyback > 0 {
		s.header.Notef("the flyback frames between volumes are left out")
	}
	s.header.Storage, s.measured = "ScanImage "+s.header.Storage, true
	s.describeScanImage(settings, order)
	return nil
}

func (s *series) describeScanImage(settings scanSettings, order scan) {
	h := &s.header
	h.Meta.Comment = s.first.text(tagDescription)
	if s.readResolution(); h.Unit != "cm" { // Early versions write a resolution for printing.
		h.Spacing = [3]float64{}
	}
	for axis, size := range h.Spacing {
		h.Spacing[axis] = format.ConvertLength(size, h.Unit, format.Micrometre)
	}
	if h.Length('Z') > 1 {
		h.Spacing[0] = settings.size("hStackManager.actualStackZStepSize", "hStackManager.stackZStepSize", "stackZStepSize", "acq.zStepSize")
	}
	if h.Unit = ""; h.Spacing != [3]float64{} {
		h.Unit = format.Micrometre
	}
	rate := settings.size("hRoiManager.scanFrameRate", "scanFrameRate", "acq.frameRate") / float64(order.averaged)
	if order.slices > 1 && order.repeats == 1 {
		rate = settings.size("hRoiManager.scanVolumeRate")
	}
	if step := format.Positive(1 / rate); step != 0 && h.Length('T') > 1 {
		h.Meta.TimeStep, h.Meta.TimeUnit = step, "s"
	}
	zyx := [3]float64{}
	for axis, letter := range "ZYX" {
		zyx[axis] = loose(settings["motor.abs"+string(letter)+"Position"]).number()
	}
	motors := settings.text("hMotors.samplePosition", "hMotors.motorPosition", "motorPosition")
	if xyz := strings.Fields(strings.Trim(motors, "[]")); len(xyz) >= 3 {
		zyx = [3]float64{loose(xyz[2]).number(), loose(xyz[1]).number(), loose(xyz[0]).number()}
	}
	if zyx != [3]float64{} {
		h.Meta.Position = &format.Position{ZYX: zyx, Unit: format.Micrometre}
	}
	for c := 0; h.Length('C') > 1 && c < h.Length('C'); c++ {
		h.Channel(c).Name = "Channel " + settings.channels()[c]
	}
}
