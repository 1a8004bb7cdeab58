package main

import (
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/verbs/selftest"
)

// benchReport is all that `bench` found, for a user to send. It names no user, host or path.
type benchReport struct {
	Version string          `json:"version"`
	System  string          `json:"system"`
	Size    int             `json:"size"`
	Devices []*deviceReport `json:"devices"`
}

type deviceReport struct {
	Device string `json:"device"`
	// openCLReport is nil for the Go backend.
	*openCLReport
	Problems []problemReport `json:"problems"`
	Error    string          `json:"error,omitempty"`
}

type openCLReport struct {
	Type        string `json:"type"`
	Vendor      string `json:"vendor"`
	Platform    string `json:"platform"`
	Driver      string `json:"driver"`
	OpenCL      string `json:"opencl"`
	Units       int    `json:"units"`
	Megahertz   int    `json:"megahertz"`
	Memory      int64  `json:"memory"`
	MaxBuffer   int64  `json:"max_buffer"`
	LocalMemory int64  `json:"local_memory"`
	MaxGroup    int    `json:"max_group"`
	KernelShape string `json:"kernel_shape"`

	// Verdict is that of the quick check.
	Verdict   string        `json:"verdict"`
	Trials    []trialReport `json:"trials,omitempty"`
	Tuning    driver.Tuning `json:"tuning,omitzero"`
	Bandwidth float64       `json:"bandwidth,omitempty"`
}

type trialReport struct {
	Choice  string        `json:"choice"`
	Tuning  driver.Tuning `json:"tuning"`
	Seconds float64       `json:"seconds,omitempty"`
	Verdict string        `json:"verdict"`
}

type problemReport struct {
	Name    string `json:"name"`
	Verdict string `json:"verdict,omitempty"`
	selftest.Cost
}

func describeDevice(o driver.Options) *deviceReport {
	d := o.Device
	return &deviceReport{Device: d.Name, openCLReport: &openCLReport{
		Type: deviceType(d), Vendor: d.Vendor, Platform: d.Platform, Driver: d.Driver, OpenCL: d.Version,
		Units: d.ComputeUnits, Megahertz: d.Megahertz, Memory: d.Memory, MaxBuffer: d.MaxBuffer,
		LocalMemory: d.LocalMemory, MaxGroup: d.MaxGroup, KernelShape: o.Shape.On(d).String(),
	}}
}

// verdict is "passed", or what went wrong.
func verdict(err error) string {
	if err != nil {
		return err.Error()
	}
	return "passed"
}
