package tile

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/gpufista/gpufista/internal/sys/atomicfile"
)

// journalVersion changes with anything that would make old tiles a poor match for new ones: the
// records' layout, the windows or the rules for further rounds.
const journalVersion = 1

const (
	stateFile  = "state.json"
	recordsDir = "tiles"
	scratchDir = "lockstep"
	outputName = "output"
)

// State is what all who work on a job must agree on.
type State struct {
	Version int `json:"format_version"`
	// Identity describes the inputs and parameters, by name.
	Identity map[string]string `json:"identity"`
	// Decided holds what the first process chose from the data, for the others to adopt.
	Decided json.RawMessage `json:"decided,omitempty"`
	Plan    Plan            `json:"plan"`
}

// Journal keeps the records of finished tiles in a folder, beside the unfinished output. Files
// appear in it whole and never change, so processes share it without locks. The zero value keeps
// its records in memory.
type Journal struct {
	State
	dir    string
	memory sync.Map
}

// OpenJournal returns the journal in dir, or nil if there is none. It refuses one of another job.
func OpenJournal(dir string, identity map[string]string) (*Journal, error) {
	j := &Journal{dir: dir}
	text, err := os.ReadFile(filepath.Join(dir, stateFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(text, &j.State); j.Version != journalVersion && j.Version != 0 {
		return nil, fmt.Errorf("%s has format version %d, and this program reads version %d", dir, j.Version, journalVersion)
	} else if err != nil || j.Version == 0 || !j.Plan.valid() {
		return nil, fmt.Errorf("%s is damaged", filepath.Join(dir, stateFile))
	}
	// Records without an output were left by a run that was killed just after it had finished.
	if records, _ := os.ReadDir(filepath.Join(dir, recordsDir)); len(records) > 0 {
		if _, err := os.Stat(j.Output()); errors.Is(err, fs.ErrNotExist) {
			return nil, RemoveJournal(dir)
		}
	}
	names := slices.AppendSeq(slices.Collect(maps.Keys(identity)), maps.Keys(j.Identity))
	slices.Sort(names)
	changed := slices.DeleteFunc(slices.Compact(names), func(name string) bool { return identity[name] == j.Identity[name] })
	if len(changed) > 0 {
		return nil, fmt.Errorf("%s changed since the work in %s was begun; remove that folder to start afresh",
			strings.Join(changed, " and "), dir)
	}
	return j, nil
}

// CreateJournal starts a journal, unless another process has just done so. Then it returns theirs.
func CreateJournal(dir string, state State) (*Journal, error) {
	state.Version = journalVersion
	text, err := json.MarshalIndent(state, "", "  ")
	if err != nil {
		return nil, err
	}
	failure := publish(dir, stateFile, text)
	j, err := OpenJournal(dir, state.Identity)
	if j != nil || err != nil {
		return j, err
	}
	if _, err := os.Lstat(dir); err == nil {
		failure = errors.New("something else has that name")
	}
	return nil, fmt.Errorf("cannot keep the unfinished work in %s: %w", dir, atomicfile.Cause(failure))
}

// publish makes a folder appear with one file in it. Of several processes only the first succeeds,
// since no folder can be renamed onto one that is not empty.
func publish(dir, name string, content []byte) error {
	temporary := atomicfile.TemporaryBeside(dir)
	defer os.RemoveAll(temporary)
	if err := os.Mkdir(temporary, 0o777); err != nil {
		return err
	}
	if err := atomicfile.WriteFile(filepath.Join(temporary, name), content); err != nil {
		return err
	}
	return os.Rename(temporary, dir)
}

// Hold keeps other runs from taking over the journal in dir until release is called. Shards, which
// are meant to work together, do without.
func Hold(dir string) (release func(), err error) {
	file, err := os.OpenFile(filepath.Join(dir, stateFile), os.O_RDWR, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return func() {}, nil
	} else if err != nil {
		return nil, err
	}
	release = func() { _ = file.Close() } // Nothing was written.
	if !lock(file) {
		release()
		return nil, fmt.Errorf("another process is at work in %s; processes share a job only as shards", dir)
	}
	return release, nil
}

// journalMember matches what a journal holds, and what file managers and network file systems leave in any folder.
var journalMember = regexp.MustCompile(`^(` + stateFile + `|` + recordsDir + `|` + scratchDir + `|` + outputName +
	`|last-of-\d+|\.DS_Store|Thumbs\.db|desktop\.ini|\.nfs\w+)$`)

// RemoveJournal deletes the journal in dir, if that is what it holds. It fails if the folder holds more.
func RemoveJournal(dir string) error {
	if text, _ := os.ReadFile(filepath.Join(dir, stateFile)); !bytes.Contains(text, []byte(`"format_version"`)) {
		return nil
	}
	entries, _ := os.ReadDir(dir) // Another shard may be removing it.
	for _, entry := range entries {
		if !journalMember.MatchString(entry.Name()) && !strings.HasPrefix(entry.Name(), atomicfile.TemporaryPrefix) {
			return fmt.Errorf("will not remove the unfinished work in %s, since gpufista did not write %s in it; "+
				"move that away, or remove the folder", dir, entry.Name())
		}
	}
	// Renamed first, it is never seen half gone.
	doomed := atomicfile.TemporaryBeside(dir)
	if err := os.Rename(dir, doomed); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return os.RemoveAll(doomed)
}

// Removed reports that the process which finished the job has deleted the journal.
func (j *Journal) Removed() bool {
	_, err := os.Stat(filepath.Join(j.dir, stateFile))
	return errors.Is(err, fs.ErrNotExist)
}

// Output is the place for the unfinished output. It must exist before the first tile is recorded.
func (j *Journal) Output() string { return filepath.Join(j.dir, outputName) }

func (j *Journal) path(t task) string {
	return filepath.Join(j.dir, recordsDir, fmt.Sprintf("%d-%d-%d", t.round, t.part, t.tile))
}

func (j *Journal) has(t task) bool {
	if j.dir == "" {
		_, ok := j.memory.Load(t)
		return ok
	}
	_, err := os.Stat(j.path(t))
	return err == nil
}

func (j *Journal) hasAll(tasks []task) bool {
	for _, t := range slices.Backward(tasks) {
		if !j.has(t) {
			return false
		}
	}
	return true
}

func (j *Journal) add(t task, r *record) error {
	if j.dir == "" {
		j.memory.Store(t, r)
		return nil
	}
	var content bytes.Buffer
	if err := gob.NewEncoder(&content).Encode(mapImages(r, toStored)); err != nil {
		return err
	}
	if err := os.Mkdir(filepath.Dir(j.path(t)), 0o777); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return atomicfile.WriteFile(j.path(t), binary.LittleEndian.AppendUint32(content.Bytes(), crc32.ChecksumIEEE(content.Bytes())))
}

func (j *Journal) record(t task) (*record, error) {
	if r, ok := j.memory.Load(t); ok {
		return r.(*record), nil
	}
	content, err := os.ReadFile(j.path(t))
	if err != nil {
		return nil, err
	}
	var r recordOf[storedImage]
	n := len(content) - 4
	if n < 0 || crc32.ChecksumIEEE(content[:n]) != binary.LittleEndian.Uint32(content[n:]) ||
		gob.NewDecoder(bytes.NewReader(content[:n])).Decode(&r) != nil {
		return nil, fmt.Errorf("%s is damaged; remove %s to start afresh", j.path(t), j.dir)
	}
	return mapImages(&r, fromStored), nil
}

// claim reports whether all the tasks are done and it falls to this shard to finish the job. If
// several end together, one wins; if that one is killed, it wins again when it is restarted.
func (j *Journal) claim(s Shard, tasks []task) (bool, error) {
	if s.Count <= 1 {
		return true, nil
	}
	if !j.hasAll(tasks) {
		return false, nil
	}
	dir, name := filepath.Join(j.dir, "last-of-"+strconv.Itoa(s.Count)), strconv.Itoa(s.Index)
	failure := publish(dir, name, nil)
	if winners, _ := os.ReadDir(dir); len(winners) > 0 {
		return winners[0].Name() == name, nil
	}
	if _, err := os.Stat(j.dir); errors.Is(err, fs.ErrNotExist) {
		return false, nil // The winner has finished already.
	}
	return false, failure
}
