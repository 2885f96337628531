// Package logs holds what takt writes down about itself: the [Log] of each
// process, the [Audit] log of who changed what, and the [RollingFile] that keeps either
// on the disk in bounded space. All three processes use it, from any goroutine.
package logs
