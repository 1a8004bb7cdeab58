package restore

import (
	"fmt"

	"github.com/gpufista/gpufista/solver"
)

// refuse names a setting as the command line does.
func refuse(setting, format string, args ...any) error {
	return &solver.SettingError{Setting: setting, Reason: fmt.Sprintf(format, args...)}
}
