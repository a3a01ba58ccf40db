// An ordinary Qt Quick scene. The test looks for the three squares and the background.
import QtQuick

Window {
    visible: true
    color: "#102040"

    Rectangle { width: 40; height: 40; color: "#ff0000" }
    Rectangle { width: 40; height: 40; color: "#00ff00"; anchors.right: parent.right }
    Rectangle { width: 40; height: 40; color: "#0000ff"; anchors.bottom: parent.bottom }

    // With an argument, the program ends by itself once it has drawn.
    onFrameSwapped: if (Qt.application.arguments.includes("once")) Qt.callLater(Qt.quit)

    Rectangle {
        anchors.centerIn: parent
        width: parent.width * 0.6
        height: parent.height * 0.4
        radius: 24
        rotation: -6
        antialiasing: true
        gradient: Gradient {
            GradientStop { position: 0; color: "#ffc233" }
            GradientStop { position: 1; color: "#ff6b6b" }
        }

        Text {
            anchors.centerIn: parent
            text: "Qt Quick on scanout"
            font.pixelSize: parent.width / 12
        }
    }

    // A tap puts a yellow mark there. It turns magenta once an argument has been typed.
    MouseArea {
        property string typed

        anchors.fill: parent
        focus: true
        onPressed: mouse => { mark.x = mouse.x - 10; mark.y = mouse.y - 10 }
        Keys.onPressed: event => { if (event.text >= " ") typed += event.text }

        Rectangle {
            id: mark
            x: -20; width: 20; height: 20
            color: Qt.application.arguments.includes(parent.typed) ? "#ff00ff" : "#ffff00"
        }
    }
}
