// Package hostmem finds how much memory the process may use.
package hostmem
