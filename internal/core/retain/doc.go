// Package retain keeps the values of retained variables over a restart, a power
// cut and a change of the project. It has a half for each of two processes.
//
// In the core a [Tracker] restores the values, looks for changes away from the
// cycle, and encodes them. It also keeps the values that a change of the project
// has dropped, so that a rollback brings them back. It touches no file.
//
// In the supervisor [Files] writes those bytes to the disk.
package retain
