// Package store keeps projects on the disk. A [Store] holds a gateway's project
// and the generations before it; a [Folder] applies an editor's changes to a
// project, all or nothing.
package store
