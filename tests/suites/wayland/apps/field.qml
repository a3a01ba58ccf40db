// A window with a text field at the bottom, which turns green once it holds `q`.
import QtQuick
import QtQuick.Window

Window {
    visible: true
    color: "#102040"

    MouseArea {
        anchors.fill: parent
        onClicked: forceActiveFocus()
    }
    Rectangle {
        anchors { left: parent.left; right: parent.right; bottom: parent.bottom }
        height: 40
        color: field.text === "q" ? "#004000" : "#ffff00"

        TextInput {
            id: field
            anchors.fill: parent
        }
    }
}
