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

// scan is the order of ScanImage's pages: channels, repeats of a slice, slices, flyback frames, volumes.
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
		s.Notef("the flyback frames between volumes are left out")
	}
	s.follows("ScanImage")
	s.describeScanImage(settings, order)
	return nil
}

func (s *series) describeScanImage(settings scanSettings, order scan) {
	s.Meta.Comment = s.first.text(tagDescription)
	var spacing [3]float64
	if pixel, unit := s.first.resolution(); unit == "cm" { // Early versions write a resolution for printing.
		for axis, size := range pixel {
			spacing[axis] = format.ConvertLength(size, unit, format.Micrometre)
		}
	}
	if s.Length('Z') > 1 {
		spacing[0] = settings.size("hStackManager.actualStackZStepSize", "hStackManager.stackZStepSize", "stackZStepSize", "acq.zStepSize")
	}
	s.SetSpacing(spacing, format.Micrometre)
	rate := settings.size("hRoiManager.scanFrameRate", "scanFrameRate", "acq.frameRate") / float64(order.averaged)
	if order.slices > 1 && order.repeats == 1 {
		rate = settings.size("hRoiManager.scanVolumeRate")
	}
	if s.Length('T') > 1 {
		s.Meta.SetTimeStep(1/rate, "s")
	}
	zyx := [3]float64{}
	for axis, letter := range "ZYX" {
		zyx[axis] = scalar(settings["motor.abs"+string(letter)+"Position"]).number()
	}
	motors := settings.text("hMotors.samplePosition", "hMotors.motorPosition", "motorPosition")
	if xyz := strings.Fields(strings.Trim(motors, "[]")); len(xyz) >= 3 {
		zyx = [3]float64{scalar(xyz[2]).number(), scalar(xyz[1]).number(), scalar(xyz[0]).number()}
	}
	s.Meta.SetPosition(zyx, format.Micrometre)
	if channels := s.Length('C'); channels > 1 {
		for c := range s.EditChannels(channels) {
			s.Meta.Channels[c].Name = "Channel " + settings.channels()[c]
		}
	}
}
