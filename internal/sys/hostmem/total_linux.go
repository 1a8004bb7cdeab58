package hostmem

import (
	"os"
	"path"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// Total is the machine's memory, or the limit that a container or a batch system has put on
// this process. It is 0 if unknown. It does not depend on what is in use, so neither does a plan.
func Total() int64 {
	var system unix.Sysinfo_t
	if unix.Sysinfo(&system) != nil {
		return 0
	}
	groups, _ := os.ReadFile("/proc/self/cgroup") // Without them there is no further limit.
	return groupLimit("/sys/fs/cgroup", string(groups), int64(system.Totalram)*int64(system.Unit))
}

// groupLimit lowers a limit to those of the process's control groups and their ancestors.
func groupLimit(root, groups string, limit int64) int64 {
	for line := range strings.Lines(groups) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 || fields[1] != "" && fields[1] != "memory" {
			continue
		}
		file := "memory.max"
		if fields[1] != "" {
			file = "memory.limit_in_bytes"
		}
		for group, top := path.Clean("/"+fields[2]), false; !top; group, top = path.Dir(group), group == "/" {
			text, _ := os.ReadFile(path.Join(root, fields[1], group, file))
			if n, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil && n > 0 {
				limit = min(limit, n)
			}
		}
	}
	return limit
}
