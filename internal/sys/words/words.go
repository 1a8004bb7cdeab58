// Package words helps messages read well.
package words

import "fmt"

// Count returns n with the phrase that agrees with it, such as "1 sample is" or "3 samples are".
func Count[N int | int64](n N, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, many)
}
